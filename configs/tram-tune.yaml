# Better settings than the paper's for its tram method. The freight decides where the passengers' waiting is equal.
name: tram-tune
solver: tram
instances: ["TRAM-{120,240}-s{1..15}"]
params: {method: published}
tune: {runs: 1500}
