"""The compiled ALNS engine. Its public names are `alns_solver`, `Alns` and `Score`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.alns.own.solver import alns_solver
    from solvers.alns.score import Score
    from solvers.alns.search import Alns

__all__ = ["Alns", "Score", "alns_solver"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that listing the built-in solvers does not load Numba.
    if name == "Alns":
        from solvers.alns.search import Alns

        return Alns
    if name == "Score":
        from solvers.alns.score import Score

        return Score
    if name == "alns_solver":
        from solvers.alns.own.solver import alns_solver

        return alns_solver
    raise AttributeError(f"module 'solvers.alns' has no attribute {name!r}")
