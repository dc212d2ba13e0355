# Hörsting and Cleophas (2023) on small instances: hill climbing against record-to-record travel against the optimum.
name: tram-paper
solver: tram
instances: ["TRAM-{60,70,80,90,100}-s{101..110}"]
variants:
  exact: {solver: tram-exact}
  hill climbing: {params: {method: published}}
  record-to-record: {params: {method: published, acceptance: record-to-record}}
  improved: {params: {iterations: 2000}}
  improved, longer: {}
compare: {metrics: [accepted_share], by: [periods]}
