# The genetic algorithm against the ALNS against both forms of the exact model, at the paper's sizes.
name: paths-methods
solver: paths
instances: ["PATHS-{8,11,14,15,46,55,106}-s{1..5}"]
variants:
  genetic: {}
  alns: {solver: paths-alns}
  exact, pairs: {solver: paths-exact, params: {time_limit: 120}}
  exact, steps: {solver: paths-exact, params: {time_limit: 120, formulation: steps}}
compare: {metrics: [refused], by: [journeys]}
