"""What a run is judged by: its objective, its time, or the area under its trace. That is no part of a run's key."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from sweep.api import InputError
from sweep.campaign.loss.status import FAILURES, OBJECTIVE2, Status, is_placeholder
from sweep.programs.calling import TIMED_OUT, UNSURE

Kind = Literal["objective", "time", "area"]
# Any other clock is a metric.
WALL = "wall"
CPU = "cpu"
OBJECTIVE = "objective"
ITERATIONS = "iterations"
BEST_KNOWN = "best-known"
_TOLERANCE = 1e-9  # of a target


class Facts(NamedTuple):
    """As much of a run as its measure needs."""

    status: str
    objective: float | None
    clocked: float | None  # the clock at its end
    trace: Sequence[tuple[float, float]] = ()  # the clock, and the best objective by then
    objective2: float | None = None
    is_unsure: bool = False  # whether its objective may be a placeholder


class Reading(NamedTuple):
    value: float | None  # None if the run failed
    is_finished: bool = True  # else the value is the penalty
    # An area is short of the time before the first solution: its share, and that solution's objective.
    uncovered: float = 0.0
    first: float | None = None


@dataclass(frozen=True)
class Measure:
    kind: Kind = "objective"
    clock: str = WALL
    cutoff: float | None = None  # on that clock
    penalty: float = 10.0
    target: float | str | None = None

    @property
    def name(self) -> str:
        """What the measure is called in a sentence."""
        return f"PAR{self.penalty:g} time" if self.kind == "time" else self.kind

    @property
    def unit(self) -> str:
        return {WALL: "seconds", CPU: "CPU seconds", OBJECTIVE: "reported time"}.get(self.clock, self.clock)

    @property
    def needs_trace(self) -> bool:
        return self.kind == "area" or self.target is not None or self.clock == ITERATIONS

    @property
    def is_timed(self) -> bool:
        """Whether a run's time may be what it is judged by."""
        return self.kind != "objective" and self.clock != ITERATIONS

    @property
    def follows_the_machine(self) -> bool:
        return self.kind != "objective" and self.clock in (WALL, CPU)

    @property
    def penalised_time(self) -> float:
        """PAR10's rule: a run that does not finish within the cutoff counts as `penalty` cutoffs."""
        assert self.cutoff
        return self.penalty * self.cutoff

    def is_maximised(self, solver_maximises: bool) -> bool:
        """Whether a higher reading is better. A time never is."""
        return solver_maximises and self.kind != "time"

    def is_failure(self, status: str) -> bool:
        """Whether a run with this status has failed. Where time is the measure, a timeout is a result."""
        return status in FAILURES and not (status == Status.TIMEOUT and self.kind == "time")

    def facts(self, run: Mapping[str, Any], trace: Sequence[Sequence[Any]]) -> Facts:
        """Picks what the measure needs from a stored run's columns and from its trace.

        Each point of the trace starts with its iteration, seconds and best.
        """
        metrics = dict(run["metrics"] or ())
        axis = 0 if self.clock == ITERATIONS else 1
        points = sorted((point[axis], point[2]) for point in trace) if self.needs_trace else []
        own = {WALL: run["seconds"], CPU: run["cpu_seconds"], OBJECTIVE: run["objective"]}
        clocked = own.get(self.clock, metrics.get(self.clock))
        if clocked is None and self.clock == ITERATIONS and points:
            clocked = points[-1][0]
        is_cut_short = self.kind == "time" and metrics.get(TIMED_OUT) and run["status"] == "ok"
        status = Status.TIMEOUT if is_cut_short else run["status"]
        return Facts(str(status), run["objective"], clocked, points, metrics.get(OBJECTIVE2), UNSURE in metrics)

    def read(self, run: Facts, sign: int, best_known: float | None) -> Reading:
        """Measures one run, taking an answer of "infeasible" at its word. `sign` is -1 if the solver maximises."""
        if self.kind == "objective":
            return Reading(None if is_placeholder(run.objective or 0) else run.objective)  # older stores have such
        if run.status not in ("ok", "infeasible", "timeout"):
            return Reading(None)
        if self.kind == "area":
            return self._area(run, sign)
        assert self.cutoff
        target = best_known if self.target == BEST_KNOWN else self.target
        time = self._time_to_finish(run) if target is None else self._time_to_reach(run, sign, float(target))
        if time is None or time >= self.cutoff:
            own_penalty = time if time and self.clock == OBJECTIVE else 0  # as an irace runner may add one
            return Reading(max(self.penalised_time, own_penalty), is_finished=False)
        return Reading(time)

    def _time_to_finish(self, run: Facts) -> float | None:
        if run.status == "timeout":
            return None
        if run.clocked is None or not run.clocked >= 0:
            said = "no such number" if run.clocked is None else f"{run.clocked:g}"
            raise InputError(
                f"timing.clock is {self.clock}, but a run with the status {run.status} reported {said}. "
                "Name one of the solver's metrics that is never negative, or wall, cpu or objective."
            )
        return run.clocked

    def _time_to_reach(self, run: Facts, sign: int, target: float) -> float | None:
        limit = sign * target + _TOLERANCE * max(1, abs(target))
        if reached := [at for at, best in run.trace if sign * best <= limit]:
            return reached[0]
        return self._time_to_finish(run) if run.objective is not None and sign * run.objective <= limit else None

    def _area(self, run: Facts, sign: int) -> Reading:
        """The area under the trace, divided by its width, so that it is the mean of the best objective so far."""
        points = [(at, sign * best) for at, best in run.trace if math.isfinite(best)]
        if run.status == "ok" and not points:
            raise InputError("measure is area, but a run reported no trace. Have the solver report one.")
        if not points or run.status == "infeasible":
            return Reading(None)
        if run.objective is not None and run.clocked is not None:
            points.append((max(run.clocked, points[-1][0]), sign * run.objective))
        width = self.cutoff or points[-1][0]
        bests = list(itertools.accumulate((best for _, best in points), min))
        if width <= 0:
            return Reading(sign * bests[-1], first=sign * bests[0])
        shares = [min(max(at / width, 0), 1) for at, _ in points] + [1]
        area = sum(best * (end - start) for best, (start, end) in zip(bests, itertools.pairwise(shares), strict=True))
        return Reading(sign * area, uncovered=shares[0], first=sign * bests[0])
