"""Runs the compiled loop in slices, so that time limits and Ctrl-C work, and records the trace between them."""

import math
import time
from collections.abc import Callable, Iterator

from solvers.alns.catalogue import Catalogue
from solvers.alns.engine import Search
from solvers.alns.parameters import MOST_ITERATIONS, AlnsParameters
from sweep.api import OperatorStatistics, Outcome, TracePoint, report_progress
from sweep.api.attending import should_stop

_SLICE_SECONDS = 0.02
_TIMING_SECONDS = 5e-5  # between iterations that are timed, so that reading the clock costs next to nothing
_TRACE_POINTS = 25  # evenly spaced, and as many again spaced by ratio to show the early fall
_EARLIEST_POINT = 1e-4  # as a share of the time limit


def drive(
    advance: Callable[[int], None],
    search: Search,
    params: AlnsParameters,
    started: float,
    as_objective: Callable[[float], float] = float,
    catalogue: Catalogue | None = None,
) -> Outcome:
    """Run a search to its end. The outcome lacks only the solution.

    Args:
        advance: Runs the kernel until the iteration that it is given.
        started: The run's start, on `time.perf_counter`.
        as_objective: Turns the kernel's values into the problem's.
        catalogue: As for `new_search`.
    """
    catalogue = catalogue or params.catalogue
    progress = search.progress
    time_limit = params.time_limit or math.inf
    trace: list[TracePoint] = []
    weights = []
    stride = 1
    is_cut_short = time.perf_counter() - started >= time_limit  # the limit may have cut the first state short
    has_ended = False
    for last_iteration, last_second in _checkpoints(params):
        while (done := int(progress["iteration"])) < last_iteration:
            seconds = time.perf_counter() - started
            share = seconds / time_limit if params.iterations is None else done / params.iterations
            is_cut_short = seconds >= time_limit or should_stop(share, as_objective(float(progress["best_objective"])))
            has_ended = is_cut_short or progress["has_ended"]
            if has_ended or seconds >= last_second:
                break
            search.settings["share_of_time"] = share
            advance(min(last_iteration, done + stride))
            pace = (time.perf_counter() - started - seconds + 1e-9) / max(1, int(progress["iteration"]) - done)
            stride = max(1, min(8 * stride, int(_SLICE_SECONDS / pace)))
            search.settings["timing_stride"] = min(stride, int(_TIMING_SECONDS / pace))
        best = as_objective(float(progress["best_objective"]))
        has_objective = math.isfinite(progress["current_objective"])
        current = as_objective(float(progress["current_objective"])) if has_objective else None
        note(trace, TracePoint(done, time.perf_counter() - started, best, current))
        weights.append(search.wheel["weight"].tolist())
        if has_ended:
            break
    operators = [
        OperatorStatistics(operator.name, operator.role, int(row["calls"]), *row["verdicts"].tolist())._replace(
            weights=history, seconds=int(row["nanoseconds"]) / 1e9
        )
        for operator, row, history in zip(catalogue.operators, search.wheel, zip(*weights, strict=True), strict=True)
    ]
    metrics = {"iterations_done": trace[-1].iteration, "best_iteration": int(progress["best_iteration"])}
    is_repeatable = not is_cut_short and params.iterations is not None
    return Outcome(trace[-1].best, metrics=metrics, trace=trace, operators=operators, repeatable=is_repeatable)


def note(trace: list[TracePoint], point: TracePoint) -> None:
    """Adds a point to a search's trace. A race may end the run here."""
    trace.append(point)
    report_progress(point.iteration, point.best, point.current, seconds=point.seconds)


def _checkpoints(params: AlnsParameters) -> Iterator[tuple[int, float]]:
    """The iteration and the second at the earlier of which each point of the trace is due."""
    if params.iterations is not None:
        return ((iteration, math.inf) for iteration in checkpoints(params.iterations))
    steps = [step / _TRACE_POINTS for step in range(_TRACE_POINTS + 1)]
    shares = sorted({*steps, *(_EARLIEST_POINT**step for step in steps)})
    return ((MOST_ITERATIONS, share * (params.time_limit or 0)) for share in shares)


def checkpoints(iterations: int) -> list[int]:
    shares = [step / _TRACE_POINTS for step in range(_TRACE_POINTS + 1)]
    by_ratio = {round(iterations**share) for share in shares} if iterations else set()
    return sorted({round(iterations * share) for share in shares} | by_ratio)
