"""Runs the compiled loop in slices, so that time limits and Ctrl-C work, and records the trace between them."""

import math
import time
from collections.abc import Callable

from solvers.alns.engine import Search
from solvers.alns.parameters import AlnsParameters
from sweep.api import OperatorStatistics, Outcome, TracePoint, report_progress

_SLICE_SECONDS = 0.02
_TRACE_POINTS = 25  # evenly spaced, and as many again spaced by ratio to show the early fall


def drive(
    advance: Callable[[int], None],
    search: Search,
    params: AlnsParameters,
    started: float,
    as_objective: Callable[[float], float] = float,
) -> Outcome:
    """`advance(until)` runs the kernel; `started` is the run's start on `time.perf_counter`.

    `as_objective` turns the kernel's values into the problem's. The outcome lacks only the solution.
    """
    progress = search.progress
    deadline = started + (params.time_limit or math.inf)
    trace: list[TracePoint] = []
    weights = []
    stride, out_of_time = 1, False
    for checkpoint in checkpoints(params.iterations):
        while (done := int(progress["iteration"])) < checkpoint and not progress["stagnated"]:
            before = time.perf_counter()
            if out_of_time := before >= deadline:
                break
            advance(min(checkpoint, done + stride))
            pace = (time.perf_counter() - before + 1e-9) / (int(progress["iteration"]) - done)
            stride = max(1, min(8 * stride, int(_SLICE_SECONDS / pace)))
        best, current = (as_objective(float(progress[name])) for name in ("best_objective", "current_objective"))
        note(trace, TracePoint(done, time.perf_counter() - started, best, current))
        weights.append(search.wheel["weight"].tolist())
        if out_of_time or progress["stagnated"]:
            break
    operators = [
        OperatorStatistics(operator.name, operator.role, int(row["calls"]), *row["verdicts"].tolist())._replace(
            weights=history
        )
        for operator, row, history in zip(
            params.catalogue.operators, search.wheel, zip(*weights, strict=True), strict=True
        )
    ]
    metrics = {"iterations_done": trace[-1].iteration, "best_iteration": int(progress["best_iteration"])}
    return Outcome(trace[-1].best, metrics=metrics, trace=trace, operators=operators, repeatable=not out_of_time)


def note(trace: list[TracePoint], point: TracePoint) -> None:
    """Adds a point to a search's trace. A race may end the run here."""
    trace.append(point)
    report_progress(point.iteration, point.best, point.current, seconds=point.seconds)


def checkpoints(iterations: int) -> list[int]:
    shares = [step / _TRACE_POINTS for step in range(_TRACE_POINTS + 1)]
    return sorted(
        {round(iterations * share) for share in shares}
        | {round(iterations**share) * bool(iterations) for share in shares}
    )
