"""The adaptive large neighbourhood search."""
