# The experiment of Ruf and Cordeau: both sets of instances at five budgets.
# docs/yard.md says how to fetch the instances into data/. `--set method=published` runs their method alone.
name: yard-paper
solver: yard
instances:
  - ../data/IntegratedCYPlanningInstances/InstancesI1/Trains/trains*.csv
  - ../data/IntegratedCYPlanningInstances/InstancesI2/Trains/trains*.csv
seeds: 1
grid:
  iterations: [10k, 25k, 50k, 100k, 150k]
compare:
  by: [trains, complex_share, destinations, capacity_ratio, receiving_tracks, multi_skilling, staff, locomotives]
