# Better settings than the paper's for its line method, at a short budget. With no space, every declared range is tuned.
name: line-tune
solver: line
instances: ["TT-{3,6}-{400,600}-2-{5,10}-s{1..4}"]
params: {method: published, iterations: 20k}
tune: {runs: 1500}
