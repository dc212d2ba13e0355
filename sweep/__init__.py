"""Sweep, tune and compare stochastic solvers. The names listed here are the public Python surface."""

from importlib import import_module
from typing import Any

_CONTRACT = (
    "InputError",
    "OperatorStatistics",
    "Outcome",
    "Parameters",
    "Solver",
    "TracePoint",
    "Violation",
    "parameter",
    "report_progress",
    "solver",
)
_VERBS = (
    "ablate",
    "compare",
    "export",
    "forget",
    "generate",
    "logs",
    "merge",
    "replay",
    "report",
    "run",
    "solve",
    "solvers",
    "status",
    "sync",
    "tune",
    "ui",
)

__all__ = [*_CONTRACT, *_VERBS, "SurrogateSampler"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `sweep --help` pays for none of them.
    if name in _CONTRACT:
        return getattr(import_module("sweep.api"), name)
    if name in _VERBS:
        return getattr(import_module(f"sweep.verbs.{name}"), name)
    if name == "SurrogateSampler":
        return import_module("sweep.tuning.proposing.sampler").SurrogateSampler
    raise AttributeError(f"module 'sweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
