solver:
  command: ./count {instance} {x} {seed}
  parameters: {x: [1, 2]}
  objective: '(\d+)'
instances: [a.txt]
seeds: 3
