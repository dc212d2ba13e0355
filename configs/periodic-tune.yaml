# Better settings for the periodic ALNS at a short budget. With no space, every declared range is tuned.
name: periodic-tune
solver: periodic-alns
instances: ["NET-s{1..20}"]
params: {iterations: 500}
tune: {runs: 600}
