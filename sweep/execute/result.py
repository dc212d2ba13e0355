"""One run, from its arguments to its checked result."""

import json
import math
import numbers
import socket
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from sweep.api import OperatorStatistics, Outcome, Parameters, Solver, TracePoint, Violation
from sweep.api.errors import Unfit
from sweep.api.function import global_generators_seeded
from sweep.api.reporting import Envelope, Reports, listening
from sweep.api.timing import WarmUpNeeded, timing
from sweep.campaign.loss.status import OBJECTIVE2, Status, is_placeholder
from sweep.execute.collecting import collecting_as_usual
from sweep.execute.cpu_time import cpu_seconds, processor_name
from sweep.programs.calling import ProgramFailed, TimeIsUp
from sweep.programs.output.outcome import ProgramOutcome

SEARCHES = "reported_searches"  # a metric of a run whose reports started over, which makes its trace unfit for capping
_MAX_ERROR_LENGTH = 4000
_MOST_ATTEMPTS = 21  # each search of a solver may ask for one warm-up
_NEVER_WARM = (
    f"The run had to compile again each time that it began, {_MOST_ATTEMPTS} times. "
    "It has that many different searches, "
    "or they use a global value that keeps changing. Pass what differs as a part of the problem."
)


@dataclass(frozen=True)
class Result:
    status: Status
    objective: float | None = None
    error: str | None = None
    seconds: float | None = None
    cpu_seconds: float | None = None
    host: str | None = None
    processor: str = field(default_factory=processor_name)
    finished: float = field(default_factory=time.time)
    repeatable: bool = True
    solution: str | None = None  # JSON
    metrics: Mapping[str, float] = field(default_factory=dict)
    trace: Sequence[TracePoint] = ()
    operators: Sequence[OperatorStatistics] = ()
    attributes: Mapping[str, float | str] = field(default_factory=dict)  # of the instance, as a program told them
    output: str = ""  # what the run printed
    used: Mapping[str, str] = field(default_factory=dict)  # code beyond what the scan found, with its hashes
    inputs: Mapping[str, str] = field(default_factory=dict)  # the files whose paths it was given, with their hashes
    written: Sequence[str] = ()  # and those of them that it wrote
    started_unseen: bool = False  # whether it started programs that could not be watched


class Course(NamedTuple):
    """A run's seed, and what may end it early."""

    seed: int
    clock: Callable[[], AbstractContextManager[None]] | None = None  # is entered while the solver runs
    envelope: Envelope | None = None


def execute(solver: Solver[Any, Any], arguments: Callable[[], tuple[Any, Parameters]], course: Course) -> Result:
    """Solve and check. Whatever the solver does wrong becomes the result's status.

    `arguments` gives the instance and the parameters, afresh for a run that begins again after a warm-up.
    """
    work = None
    for _ in range(_MOST_ATTEMPTS):
        try:
            return _attempt(solver, *arguments(), course, work)
        except WarmUpNeeded as need:
            work = need.work
    return Result(Status.ERROR, error=_NEVER_WARM, host=socket.gethostname())


def _attempt(
    solver: Solver[Any, Any], instance: Any, params: Parameters, course: Course, work: Callable[[], object] | None
) -> Result:
    wall = cpu = None
    reports = Reports(course.envelope)
    try:
        if work:
            work()
        solver.warm_up()
        solver.warm_up_on(instance, params)
        with global_generators_seeded(course.seed), collecting_as_usual():
            cpu = cpu_seconds()
            wall = time.perf_counter()
            try:
                with (course.clock or nullcontext)(), listening(reports), timing(solver.maximise):
                    outcome = solver.solve(instance, params, course.seed)
            finally:
                wall = time.perf_counter() - wall
                cpu = cpu_seconds() - cpu
        result = _checked(solver, instance, params, outcome)
        result = replace(result, trace=result.trace or [_trace_point(*point) for point in reports.trace])
        if reports.searches > 1:
            result = replace(result, metrics={**result.metrics, SEARCHES: reports.searches})
    except TimeIsUp:
        result = Result(Status.TIMEOUT, repeatable=False)
    except ProgramFailed as error:
        result = Result(Status.CRASHED if error.crashed else Status.ERROR, error=str(error))
    except (KeyboardInterrupt, Unfit, WarmUpNeeded):
        raise
    except BaseException as error:
        result = Result(Status.ERROR, error=describe(error))
    if reports.has_fallen_behind:  # also if the solver caught the exception, and answered or failed in its own way
        result = _censored(reports)
    message = result.error and _storable(result.error)[:_MAX_ERROR_LENGTH]
    return replace(result, error=message, seconds=wall, cpu_seconds=cpu, host=socket.gethostname())


def _censored(reports: Reports) -> Result:
    assert reports.envelope
    last = reports.trace[-1]
    message = f"The race ended this run at iteration {last.iteration:,}, where its best, {last.best:g}, was far behind."
    return Result(Status.CENSORED, error=message, trace=reports.trace, repeatable=reports.envelope.axis == "iteration")


def describe(error: BaseException) -> str:
    """The exception on the first line, then the solver's own innermost frames."""
    platform = str(Path(__file__).parents[1])
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(platform)]
    where = [f"  at {frame.filename}:{frame.lineno} in {frame.name}" for frame in reversed(frames[-5:])]
    return "\n".join([f"{type(error).__name__}: {error}", *where])


def _checked(solver: Solver[Any, Any], instance: Any, params: Parameters, outcome: Outcome) -> Result:
    if not isinstance(outcome, Outcome) or str(outcome.status).lower() not in ("ok", "infeasible", "timeout"):
        raise TypeError("solve must return an Outcome whose status is ok, infeasible or timeout")
    result = Result(
        Status(outcome.status.lower()),
        error=str(outcome.message) or None,
        repeatable=bool(outcome.repeatable),
        solution=None if outcome.solution is None else json.dumps(outcome.solution, default=_as_json),
        metrics={_storable(str(name)): float(value) for name, value in outcome.metrics.items()},
        trace=[_trace_point(*point) for point in outcome.trace],
        operators=[_operator(OperatorStatistics(*row)) for row in outcome.operators],
        attributes=outcome.attributes if isinstance(outcome, ProgramOutcome) else {},
    )
    if result.status != Status.OK:
        return result
    objectives: list[Any] = [outcome.objective]
    if outcome.objective2 is not None:
        objectives.append(outcome.objective2)
    for objective in objectives:
        if not isinstance(objective, numbers.Real) or not math.isfinite(objective):
            message = f"The objective is {objective!r:.80}. Return a finite number, or an Outcome that holds one."
            return replace(result, status=Status.ERROR, error=message)
        if is_placeholder(float(objective)):
            message = f"The objective is {objective:g}, which stands for no solution. Give such a run a status instead."
            return replace(result, status=Status.ERROR, error=message)
    try:
        # The checker sees the solution as it is stored, not the solver's own objects.
        recomputed = solver.check(instance, params, json.loads(result.solution or "null"))
        worths = recomputed if isinstance(recomputed, tuple | list) else [recomputed]
        for objective, worth in zip(objectives, worths, strict=False):
            if worth is not None and not math.isclose(worth, objective, rel_tol=1e-9, abs_tol=1e-6):
                raise Violation(f"the solver reports {objective}, but its solution is worth {worth}")
    except Violation as violation:
        return replace(result, status=Status.INVALID, error=f"The checker refused the solution: {violation}")
    second = {OBJECTIVE2: float(objectives[1])} if objectives[1:] else {}
    return replace(result, objective=float(objectives[0]), metrics=second | dict(result.metrics) | second)


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a solution must fit in JSON, and this one holds a {type(value).__name__}")


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _count(value: Any) -> int:
    if abs(value) >= 2**63:
        raise ValueError(f"the count {value} does not fit in 64 bits")
    return int(value)


def _trace_point(iteration: Any, seconds: Any, best: Any, current: Any = None) -> TracePoint:
    return TracePoint(_count(iteration), float(seconds), float(best), None if current is None else float(current))


def _operator(row: OperatorStatistics) -> OperatorStatistics:
    calls, best, better, accepted, rejected = map(_count, row[2:7])
    weights = [float(weight) for weight in row.weights]
    seconds = None if row.seconds is None else float(row.seconds)
    return OperatorStatistics(
        str(row.operator), str(row.role), calls, best, better, accepted, rejected, weights, seconds
    )
