"""What a solver returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple


class TracePoint(NamedTuple):
    """The state of a search at one moment.

    Attributes:
        iteration: How many iterations are done.
        seconds: The time since the run started.
        best: The best objective so far.
        current: The objective of the solution that the search is at.
    """

    iteration: int
    seconds: float
    best: float
    current: float | None = None


class OperatorStatistics(NamedTuple):
    """How one operator of a search has fared in a run.

    Attributes:
        operator: Its name. A parameter called `weight_` and this name is taken to be its weight.
        role: Its kind, such as destroy or repair.
        calls: How often it was used.
        best: How often that gave a new best solution.
        better: How often it only beat the current solution.
        accepted: How often its solution was accepted without being better.
        rejected: How often its solution was rejected.
        weights: Its weight at each point of the trace.
        seconds: The time spent in it, if that was measured.
    """

    operator: str
    role: str
    calls: int
    best: int
    better: int
    accepted: int
    rejected: int
    weights: Sequence[float] = ()
    seconds: float | None = None


@dataclass(frozen=True)
class Outcome:
    """What one run has found.

    Attributes:
        objective: The solution's value. Only the status `ok` has one.
        solution: Anything that JSON can hold.
        status: `ok`; `infeasible` if the instance has no solution; or `timeout` if none was found.
        message: Why the status is not `ok`.
        metrics: Further numbers, by name. They become columns.
        trace: The search's progress.
        operators: The statistics of its operators.
        repeatable: False if the clock ended the run.
        objective2: Decides where objectives are equal, in the same direction.
    """

    objective: float | None = None
    solution: Any = None
    status: Literal["ok", "infeasible", "timeout"] = "ok"
    message: str = ""
    metrics: Mapping[str, float] = field(default_factory=dict)
    trace: Sequence[TracePoint] = ()
    operators: Sequence[OperatorStatistics] = ()
    repeatable: bool = True
    objective2: float | None = None
