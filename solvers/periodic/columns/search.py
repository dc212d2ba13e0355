"""The paper's searches. Each iteration is one dive: for some lines around the others, or for all from the root."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from solvers.alns.driver import checkpoints, note
from solvers.alns.randomness import seeded
from solvers.periodic.arrays.moves import NONE, Problem, Timetable, new_timetable
from solvers.periodic.arrays.passengers import Flows, new_flows, new_router, travel_time
from solvers.periodic.arrays.plans import path_length
from solvers.periodic.columns.benders import Cuts
from solvers.periodic.columns.diving import dive
from solvers.periodic.columns.master import Context, Master, OutOfTime, new_context
from solvers.periodic.columns.pricing import Guide, add_waiting, close_conflicts, price
from solvers.periodic.parameters import ColumnParameters
from solvers.periodic.problem.instance import Network
from sweep.api import Outcome, TracePoint
from sweep.api.attending import show_progress

_ROUNDING = 1e-9
_FEWEST_REMOVED = 3  # at most, in a small network
# The first temperature is this times the distance to the bound, over the square of the number of lines. With more
# lines, each has a smaller share of that distance, and fewer dives in which to recover.
_HEAT = 12
_PULL = 1 / 30  # the random pull on a line's first departure, over the mean travel time


def _whole(context: Context) -> Master:
    return Master(context, new_timetable(context.problem), range(len(context.problem.lines)))


def _restart(context: Context, root: Master) -> Timetable | None:
    master = _whole(context)
    master.add_rows(root.rows)
    for column in root.columns.values():
        master.add_column(column)
    return dive(master, context.rng)


def _plan_again(context: Context, timetable: Timetable, removed: int, guide: Guide | None) -> Timetable | None:
    lines = context.rng.permutation(len(context.problem.lines))[:removed]
    times = np.where(np.isin(context.problem.moves["line"], lines), NONE, timetable.times)
    return dive(Master(context, Timetable(times, timetable.tracks), lines.tolist(), guide), context.rng)


class _Rated(NamedTuple):
    timetable: Timetable
    flows: Flows
    travel_time: float
    value: float  # what acceptance compares


class _Search:
    def __init__(self, network: Network, context: Context, params: ColumnParameters) -> None:
        self._network = network
        self._context = context
        self._params = params
        self._router = new_router(context.problem)
        self._kernel_rng = seeded(int(context.rng.integers(2**62)))
        self._is_guided = params.guided and params.search == "lns" and params.accept == "travel-time"
        problem = context.problem
        self._bound = travel_time(problem, self._router, np.zeros(len(problem.moves), int), new_flows(problem), True)
        self.root = _whole(context)
        self._current: _Rated | None = None
        self.best: _Rated | None = None

    def iterate(self, share: float) -> bool:
        """One dive, at this share of the budget. Returns whether it found a timetable."""
        if not self._current or self._params.search == "restarts":
            found = self._rate(_restart(self._context, self.root))
        elif self._is_guided:
            found = self._guided_dive(self._current)
        else:
            removed = self._params.removed or max(1, round(len(self._network.lines) / 3))
            found = self._rate(_plan_again(self._context, self._current.timetable, removed, None))
        if not found:
            return False
        if not self._current or found.value < self._current.value + self._allowance(share):
            self._current = found
        if not self.best or found.value < self.best.value - _ROUNDING:
            self.best = found
        return True

    def _allowance(self, share: float) -> float:
        """By how much a timetable may be worse than the current one, and still take its place."""
        if not self._is_guided or not self.best:
            return -_ROUNDING
        first_temperature = _HEAT * (self.best.value - self._bound) / len(self._network.lines) ** 2
        return first_temperature * (1 - share) * self._context.rng.exponential()

    def _guided_dive(self, current: _Rated) -> _Rated | None:
        rng = self._context.rng
        lines = len(self._network.lines)
        most = self._params.removed or max(round(lines / 3), min(_FEWEST_REMOVED, lines))
        guide = Guide(current.flows, rng.random(), current.travel_time * _PULL, self._kernel_rng)
        found = self._rate(_plan_again(self._context, current.timetable, int(rng.integers(1, most + 1)), guide))
        return found and self._settled(found)

    def _settled(self, rated: _Rated) -> _Rated:
        """A dive cannot see the changes between the lines that it plans. So each line is then priced again, alone."""
        problem = self._context.problem
        graph = self._context.graph
        closed = np.full(len(problem.lines), math.inf)
        failures = 0
        for line in itertools.cycle(self._context.rng.permutation(len(problem.lines)).tolist()):
            times, tracks = rated.timetable
            timetable = Timetable(np.where(problem.moves["line"] == line, NONE, times), tracks.copy())
            close_conflicts(problem, graph, timetable, line, closed)
            add_waiting(problem, graph, timetable, line, Guide(rated.flows, 0.0, 1.0, self._kernel_rng))
            price(problem, graph, line, timetable)
            found = None if np.array_equal(timetable.times, times) else self._rate(timetable)
            if found and found.value < rated.value - _ROUNDING:
                rated = found
                failures = 0
            failures += 1
            if failures >= len(problem.lines):
                break
        return rated

    def _rate(self, timetable: Timetable | None) -> _Rated | None:
        if not timetable:
            return None
        problem = self._context.problem
        flows = new_flows(problem)
        mean = travel_time(problem, self._router, timetable.times, flows, False)
        by_time = self._params.accept == "travel-time"
        return _Rated(timetable, flows, mean, mean if by_time else path_length(self._network, problem, timetable.times))


def search_by_columns(
    network: Network, problem: Problem, params: ColumnParameters, rng: np.random.Generator
) -> tuple[Timetable | None, Outcome]:
    started = time.perf_counter()
    cuts = Cuts(problem, params.most_cuts, params.cut_weight) if params.cuts else None
    search = _Search(network, new_context(problem, cuts, rng, started + (params.time_limit or math.inf)), params)
    due = set(checkpoints(params.iterations))
    trace: list[TracePoint] = []
    repeatable = True
    done = feasible = best_iteration = 0

    def point(best: _Rated) -> TracePoint:
        return TracePoint(done, time.perf_counter() - started, best.travel_time * network.step)

    try:
        for _ in range(params.iterations if search.root.relax() else 0):
            before = search.best
            feasible += search.iterate(done / params.iterations)
            done += 1
            best_iteration = best_iteration if search.best is before else done
            show_progress(done / params.iterations, search.best and point(search.best).best)
            if search.best and (done in due or not trace):
                note(trace, point(search.best))
    except OutOfTime:
        repeatable = False
        if search.best:
            trace.append(point(search.best))
    metrics = {"iterations_done": done, "best_iteration": best_iteration, "feasible_dives": feasible}
    metrics["cuts_made"] = len(cuts.made) if cuts else 0
    return search.best and search.best.timetable, Outcome(metrics=metrics, trace=trace, repeatable=repeatable)


def relaxation_is_impossible(problem: Problem, seconds: float) -> bool:
    try:
        return _whole(
            new_context(problem, None, np.random.default_rng(0), time.perf_counter() + seconds)
        ).proves_impossible()
    except OutOfTime:
        return False
