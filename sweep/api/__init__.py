"""The solver contract: all that a solver needs from the platform."""

from sweep.api.contract import Solver
from sweep.api.errors import Violation
from sweep.api.function import solver
from sweep.api.outcome import OperatorStatistics, Outcome, TracePoint
from sweep.api.parameters import Parameters, parameter
from sweep.api.reporting import report_progress
from sweep.messages.errors import InputError

__all__ = [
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
]
