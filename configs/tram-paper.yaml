# Hörsting and Cleophas (2023) on small instances: hill climbing against record-to-record travel against the optimum.
name: tram-paper
solver: tram
instances: ["TRAM-{60,80,100,120}-s{1..6}"]
variants:
  exact: {solver: tram-exact}
  hill climbing: {params: {method: published}}
  record-to-record: {params: {method: published, acceptance: record-to-record}}
  improved: {}
compare: {metrics: [accepted_share], by: [periods]}
