solver:
  command: ./wrapper {instance}
  objective: '(\d+)'
instances: [a.txt]
seeds: 3
