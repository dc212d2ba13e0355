# Which of the operators of paths-alns are worth their time, and whether adapting their weights is.
name: paths-ablate
solver: paths-alns
instances: ["PATHS-{46,76}-s{1..20}"]
params: {iterations: 1500}
equal_time: iterations
ablate: {runs: 1200}
