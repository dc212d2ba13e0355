# Which of the operators of periodic-alns on event networks are worth their time, and whether adapting their weights is.
name: events-ablate
solver: periodic-alns
instances: ["EVENTS-{25,36}-s{1..20}"]
params: {iterations: 1000}
equal_time: iterations
ablate: {runs: 1200}
