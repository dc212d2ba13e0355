# Tunes periodic-alns for event networks. Copy TimPassLib's folders to data/timpasslib first.
name: timpasslib-study
solver: periodic-alns
instances:
  - ../../data/timpasslib/{regional,Schweiz_Fernverkehr}
  - EVENTS-{25,36,49}-s{1,2}
params: {time_limit: 2}
tune:
  runs: 600
  test_instances: [../../data/timpasslib/grid, "EVENTS-{25,36,49}-s{11..13}"]
  space:
    start_temperature: {from: 0.1, to: 30, log: true}
    cooling: {from: 0.003, to: 0.5, log: true}
    adaptation: [segment, frozen]
    most_removed: {from: 2, to: 8}
    noise:
    memory:
    recount_after:
    cut_strength:
    weight_remove_rivals:
    weight_shift_lines:
    weight_shift_cut:
    weight_insert_hopeful:
