# Which of tram's operators are worth their time, and whether adapting their weights is.
name: tram-ablate
solver: tram
instances: ["TRAM-{120,240}-s{1..20}"]
params: {iterations: 10k}
equal_time: iterations
ablate: {runs: 1200}
