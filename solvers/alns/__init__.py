"""The compiled ALNS engine. `alns_solver` puts a problem of your own on it, and is its only public name."""

from typing import Any

__all__ = ["alns_solver"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that listing the built-in solvers does not load Numba.
    if name in __all__:
        from solvers.alns.own.solver import alns_solver

        return alns_solver
    raise AttributeError(f"module 'solvers.alns' has no attribute {name!r}")
