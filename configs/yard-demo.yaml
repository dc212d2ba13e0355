# A classification yard's day, on generated instances, at three budgets and with two kinds of acceptance.
name: yard-demo
solver: yard
instances: ["CY-5-s{1..2}", "CY-10-s{1..2}", CY-20]
seeds: 2
grid:
  iterations: [100, 1k, 10k]
  acceptance: [annealing, hill-climbing]
