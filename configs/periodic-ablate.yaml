# Which of the operators of periodic-alns are worth their time, and whether adapting their weights is.
name: periodic-ablate
solver: periodic-alns
instances: ["NET-s{1..40}"]
params: {iterations: 200, weight_shift_cut: 0, weight_insert_connecting: 0, weight_insert_hopeful: 0}
equal_time: iterations
ablate: {runs: 600}
