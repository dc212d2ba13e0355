# The experiment of Arenas et al. (2015): 40 runs of the genetic algorithm at each size, on synthetic requests.
# Every size has the paper's largest budget; the report's convergence bands show the smaller ones.
name: paths-paper
solver: paths
instances: ["PATHS-{8,11,14,15,46,55,106}"]
seeds: 40
params: {iterations: 70k, rescheduling: 0}
compare: {metrics: [refused, best_iteration], by: [journeys]}
