"""Readers for files as people really save them. Shared by configs and the built-in solvers; not public."""
