"""Verdicts and progress in sentences."""
