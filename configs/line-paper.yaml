# The experiment of Barrena et al. (2013), on generated instances of their sizes.
name: line-paper
solver: line
instances:
  - "TT-3-{200,400,600,800,1000}-{1,2,4}-{5,10}"
  - "TT-{6,10}-{400,600,800,1000,1200}-{1,2,4}-{5,10}"
seeds: 1
variants:
  regular: {solver: line-regular}
  exact: {solver: line-exact}
  published: {params: {method: published}}
  improved: {}
compare:
  metrics: [average_wait]
  by: [stations]
