"""Integrated planning of a classification yard (Ruf and Cordeau)."""
