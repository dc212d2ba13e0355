# First: cc -O2 -o configs/program/partition configs/program/partition.c -lm
name: partition-in-c
solver:
  command: ./partition {instance} {seed} --iterations {iterations} --temperature {temperature} --move {move}
  parameters:
    iterations: 2000
    temperature: {default: 100.0, from: 1, to: 10k, log: true}
    move: [flip, pair]
  trace: 'step (?P<iteration>\d+): best (?P<best>\d+)'
  check: python3 check.py {instance} {solution}
instances: [../own-solver/numbers-*.txt]
seeds: 5
grid:
  move: [flip, pair]
timeout: 10s
memory: 500MB
tune: {runs: 200}
