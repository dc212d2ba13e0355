"""Ablations: which parts of a solver can go."""
