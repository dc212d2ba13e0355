"""Tuning for speed against irace and SMAC3, and what capping saves."""
