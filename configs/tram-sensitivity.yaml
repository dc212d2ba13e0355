# The sensitivity study of Hörsting and Cleophas (2023): 1,500 days, by freight flow, depot layout and capacities.
name: tram-sensitivity
solver: tram
instances:
  - name: "TRAM-{flow}-{layout}-v{vehicle}-d{depot}-s{draw}"
    grid:
      flow: [uniform, central, directed]
      layout: [all, edge]
      vehicle: {from: 1, to: 5, step: 1}
      depot: {from: 1, to: 5, step: 1}
      draw: {from: 1, to: 10, step: 1}
params: {method: published}
compare:
  metrics: [accepted_share, average_delay, fleet]
  by: [scenario, freight_capacity, depot]
