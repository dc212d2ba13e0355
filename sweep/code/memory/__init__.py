"""Solvers that exist only in the calling program, as in a notebook."""
