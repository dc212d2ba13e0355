# Timetables for one line: the periodic baseline, the proven optimum, and the ALNS at three budgets.
name: line-demo
solver: line
instances: ["TT-3-{200,400,600}-4-{5,10}", "TT-6-400-4-{5,10}"]
seeds: 2
params: {reheatings: 1}
grid:
  iterations: [1k, 10k, 300k]
variants:
  regular: {solver: line-regular}
  alns: {}
  exact: {solver: line-exact}
