"""Seeing which further code a run really used."""
