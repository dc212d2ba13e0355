# The experiment of Martin-Iradi and Ropke, on a synthetic network: one limit at a time is moved from the base.
name: periodic-paper
solver: periodic
instances:
  - NET
  - "NET-hub{4,5,6}"
  - "NET-hw{3.5,4,4.5,5}"
  - "NET-sib{17,19,21,23,25,27}"
  - "NET-sym{1,2,2.5,3}"
  - "NET-dwell{3.5,4,5}"
params: {iterations: 140}     # what the paper does in its hour
variants:
  lns: {params: {guided: false}}
  lns with cuts: {params: {guided: false, cuts: true}}
  guided lns: {}
  restarts: {params: {search: restarts, iterations: 20}}
  by path length: {params: {accept: path-length}}
  alns: {solver: periodic-alns, params: {iterations: 10k}}
compare: {metrics: [gap_to_lower_bound, path_length]}
