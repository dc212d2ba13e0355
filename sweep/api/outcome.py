"""What a solver returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple


class TracePoint(NamedTuple):
    iteration: int
    seconds: float
    best: float
    current: float | None = None


class OperatorStatistics(NamedTuple):
    operator: str
    role: str
    calls: int
    best: int
    better: int
    accepted: int
    rejected: int
    weights: Sequence[float] = ()  # one for each point of the trace


@dataclass(frozen=True)
class Outcome:
    """The end of one run. Only `ok` has an objective; the other statuses explain themselves in `message`."""

    objective: float | None = None
    solution: Any = None  # anything that JSON can hold
    status: Literal["ok", "infeasible", "timeout"] = "ok"
    message: str = ""
    metrics: Mapping[str, float] = field(default_factory=dict)
    trace: Sequence[TracePoint] = ()
    operators: Sequence[OperatorStatistics] = ()
    repeatable: bool = True  # False when the clock ended the run
    objective2: float | None = None  # decides where objectives are equal, in the same direction
