"""Tuning: Optuna proposes, a race decides what each proposal may spend, and held-out instances judge."""
