"""Ablations: of simulated solvers whose parts have a known worth, and of the built-in searches."""
