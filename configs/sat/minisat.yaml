# Makes MiniSat faster on random formulas, in about a minute. Install minisat, and run make_formulas.py first.
solver:
  command: >-
    minisat -verb=0 -rnd-init -rnd-seed={seed} -var-decay={var_decay} -cla-decay={clause_decay} -rnd-freq={random_share}
    -rfirst={first_restart} -rinc={restart_growth} -phase-saving={phase_saving} {luby} {instance}
  parameters:
    var_decay: {default: 0.95, from: 0.5, to: 0.999}
    clause_decay: {default: 0.999, from: 0.5, to: 0.9999}
    random_share: {default: 0.0, from: 0, to: 0.5}
    first_restart: {default: 100, from: 1, to: 10k, log: true}
    restart_growth: {default: 2.0, from: 1.1, to: 4}
    phase_saving: [2, 1, 0]
    luby: ["-luby", "-no-luby"]
  exit_codes: [10, 20]  # satisfiable, and not
  objective: none
instances: [formulas/*.cnf]
measure: time
timeout: 2s
tune: {solver_time: 50s}
