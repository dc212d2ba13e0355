# The winner of study.yaml, for `sweep solve periodic-alns FOLDER --params tuned.yaml`.
solver: periodic-alns
params:
  start_temperature: 4.254
  most_removed: 7
  noise: 0.1
  memory: 0.0
  recount_after: 14
  cut_strength: 0.5579
  weight_remove_rivals: 5
  weight_shift_lines: 5
  weight_shift_cut: 5
  weight_insert_hopeful: 5
