# Which of yard's 44 operators are worth their time, and whether adapting their weights is.
name: yard-ablate
solver: yard
instances: ["CY-20-fill{50,75}-skills{0,1,2}-s{1..7}"]
params: {iterations: 1000}
equal_time: iterations
ablate: {runs: 2000}
