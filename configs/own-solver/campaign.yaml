name: partition
solver: partition.py:anneal
instances: [numbers-*.txt]
seeds: 5
grid:
  temperature: {from: 1, to: 10k, count: 5, log: true}
