# Periodic timetables for tiny networks: column generation, the ALNS, and the proven optimum.
name: periodic-demo
solver: periodic
instances: ["NET-tiny-s{1..8}"]
variants:
  columns: {}
  alns: {solver: periodic-alns}
  exact: {solver: periodic-exact}
compare: {metrics: [gap_to_lower_bound]}
