# Passengers and freight on a short tram line: the paper's search, ours, and the proven optimum.
name: tram-demo
solver: tram
instances: ["TRAM-{60,80}-s{1..6}"]
variants:
  published: {params: {method: published}}
  improved: {}
  exact: {solver: tram-exact}
compare: {metrics: [accepted_share]}
