# Which of line's operators are worth their time, and whether adapting their weights is.
name: line-ablate
solver: line
instances: ["TT-{3,6}-{400,600}-2-{5,10}-s{1..5}"]
params: {iterations: 50k}
equal_time: iterations
ablate: {runs: 1200}
