# Better settings for the genetic algorithm. With no space, every declared range is tuned.
name: paths-tune
solver: paths
instances: ["PATHS-{15,46}-s{1..15}"]
params: {iterations: 20k}
tune: {runs: 600}
