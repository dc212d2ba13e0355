"""Passengers and freight containers on one tram line (Hörsting and Cleophas, 2023)."""
