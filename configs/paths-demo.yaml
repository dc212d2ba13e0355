# Competing requests for train paths: the genetic algorithm, the ALNS, and the proven optimum. More is better.
name: paths-demo
solver: paths
instances: ["PATHS-{6,8}-s{1..6}"]
params: {iterations: 10k}
variants:
  genetic: {}
  alns: {solver: paths-alns}
  exact: {solver: paths-exact, params: {time_limit: 10}}
compare: {metrics: [refused]}
