"""Column generation."""
