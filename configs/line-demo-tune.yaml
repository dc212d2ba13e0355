# The study of `make demo`. The paper's settings were made for 1.4 million iterations. Are there better ones for 2,000?
name: line-demo-tune
solver: line
instances: ["TT-3-600-2-10-s{1..30}"]
params: {method: published, iterations: 2k}
tune:
  runs: 400
  space: [reheatings, start, start_temperature, end_temperature, adaptation]
