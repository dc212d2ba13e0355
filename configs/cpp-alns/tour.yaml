solver:
  command: >-
    ./tour {instance} seed={seed} iterations={iterations} adaptive={adaptive}
    random={weight_random} worst={weight_worst} nearby={weight_nearby} string={weight_string} single={weight_single}
    greedy={weight_greedy} regret={weight_regret} scatter={weight_scatter}
  parameters:
    iterations: 500
    adaptive: true
    weight_random: 1.0
    weight_worst: 1.0
    weight_nearby: 1.0
    weight_string: 1.0
    weight_single: 1.0
    weight_greedy: 1.0
    weight_regret: 1.0
    weight_scatter: 1.0
instances: [towns/*.txt]
equal_time: iterations
ablate: {runs: 1200}
