"""The master problem for some of the lines, around those that stay: column generation, separation and the dive."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, entry_kernel
from solvers.highs import Programme
from solvers.periodic.benders import Cuts
from solvers.periodic.graph import Graph, new_graph, price_conflicts, shortest_path
from solvers.periodic.moves import Problem, Timetable
from solvers.periodic.operators import Plan, price_passengers
from solvers.periodic.passengers import Flows
from solvers.periodic.plans import dwells_of
from solvers.periodic.separation import ANY_TRACK, Separator, Span
from sweep.api.attending import should_stop

_SMALL = 1e-5


class OutOfTime(Exception):
    pass


class Column(NamedTuple):
    line: int
    moves: Array
    times: Array
    tracks: Array  # by move
    cost: float  # the dwell of its trains above the least, or what its passengers wait


class Guide(NamedTuple):
    """Makes a path cost what today's passengers would wait, in place of its length."""

    flows: Flows
    noise: float
    scale: float
    rng: Record


class Context(NamedTuple):
    """What all the master problems of a run share."""

    problem: Problem
    graph: Graph
    separator: Separator
    cuts: Cuts | None
    rng: np.random.Generator
    deadline: float


def new_context(problem: Problem, cuts: Cuts | None, rng: np.random.Generator, deadline: float) -> Context:
    return Context(problem, new_graph(problem), Separator(problem), cuts, rng, deadline)


@entry_kernel
def close_conflicts(problem: Problem, graph: Graph, timetable: Timetable, line: int, tolls: Array) -> None:
    price_conflicts(problem, graph, timetable, line, tolls)


@entry_kernel
def add_waiting(problem: Problem, graph: Graph, timetable: Timetable, line: int, guide: Guide) -> None:
    price_passengers(problem, graph, Plan(timetable, guide.flows), line, guide.noise, guide.scale, guide.rng)


@entry_kernel
def price(problem: Problem, graph: Graph, line: int, timetable: Timetable) -> float:
    return shortest_path(problem, graph, line, timetable)


@entry_kernel
def add_duals(problem: Problem, spans: Array, duals: Array, prices: Array) -> None:
    for span in spans:
        row, move, track, start, length = span[0], span[1], span[2], span[3], span[4]
        interval = problem.moves[move].interval
        for time_ in range(start, start + min(length, interval) if duals[row] else start):
            for own in range(2):
                if track == ANY_TRACK or track == own:  # noqa: SIM109
                    prices[move, own, time_ % interval] -= duals[row]


class Master:
    def __init__(self, context: Context, staying: Timetable, lines: Sequence[int], guide: Guide | None = None) -> None:
        """`staying` has no times for `lines`."""
        self._context, self._staying, self._lines = context, staying, list(lines)
        problem, moves = context.problem, context.problem.moves
        self._programme = programme = Programme()
        programme.set("presolve", "off")
        graph = context.graph
        graph.dwell_costs[:] = moves["copies"]
        for line in lines:
            close_conflicts(problem, graph, staying, line, np.full(len(problem.lines), math.inf))
            if guide:
                add_waiting(problem, graph, staying, line, guide)
        self._open = graph.prices.copy()  # each node's cost, which is infinite if it is closed
        dearest_nodes = np.where(np.isfinite(self._open), self._open, 0).max(axis=(1, 2))[np.isin(moves["line"], lines)]
        self._longest = float(abs(graph.dwell_costs) @ (moves["most"] - moves["least"]) + dearest_nodes.sum()) + 1
        # A line that finds no place takes a dummy column, which costs more than any timetable.
        self._dummies = [programme.variable(0, math.inf, 2 * self._longest, integer=False) for _ in lines]
        for dummy in self._dummies:
            programme.require([(dummy, 1)], 1, 1)
        self.columns, self.rows = dict[int, Column](), list[list[Span]]()
        self._spans, self._row_count = np.zeros((0, 5), np.int64), len(lines)
        self._cut_rows, self._estimates = list[int](), dict[int, int]()
        self._values = np.zeros(0)
        self._adopt_cuts()

    def add_column(self, column: Column) -> None:
        moves, spans, cuts = self._context.problem.moves, self._spans, self._context.cuts
        position = np.full(len(moves), -1)
        position[column.moves] = np.arange(len(column.moves))
        spans = spans[position[spans[:, 1]] >= 0]
        at = position[spans[:, 1]]
        rows = spans[_inside(spans, column.times[at], column.tracks[at], moves["interval"][column.moves[0]]), 0]
        shares = cuts.savings[: len(self._cut_rows), column.moves, column.times].sum(axis=1) if cuts else []
        indices = [self._lines.index(column.line), *rows, *self._cut_rows]
        self.columns[self._programme.column(column.cost, indices, [1, *np.ones(len(rows)), *shares])] = column

    def add_rows(self, rows: list[list[Span]]) -> None:
        moves, variables = self._context.problem.moves, np.array(list(self.columns), int)
        times, tracks = np.full((2, len(variables), len(moves)), -1)
        for index, column in enumerate(self.columns.values()):
            times[index, column.moves], tracks[index, column.moves] = column.times, column.tracks
        for row in rows:
            spans = np.array([(self._row_count, *span) for span in row], np.int64)
            own = spans[:, 1]
            inside = _inside(spans, times[:, own], tracks[:, own], moves["interval"][own]) & (times[:, own] >= 0)
            self._programme.require([(variable, 1) for variable in variables[inside.any(axis=1)].tolist()], at_most=1)
            self._spans, self._row_count = np.concatenate([self._spans, spans]), self._row_count + 1
        self.rows += rows

    def _adopt_cuts(self) -> bool:
        """Those of the run that this problem lacks."""
        if not (cuts := self._context.cuts):
            return False
        staying, new = np.flatnonzero(self._staying.times >= 0), range(len(self._cut_rows), len(cuts.made))
        for index in new:
            (pair, length), savings = cuts.made[index], cuts.savings[index]
            if pair not in self._estimates:
                self._estimates[pair] = self._programme.variable(0, math.inf, cuts.pairs[pair].weight, integer=False)
            terms = [(variable, savings[one.moves, one.times].sum()) for variable, one in self.columns.items()]
            self._programme.require(
                [(self._estimates[pair], 1), *terms], length - savings[staying, self._staying.times[staying]].sum()
            )
            self._cut_rows.append(self._row_count)
            self._row_count += 1
        return bool(new)

    def _generate_columns(self) -> bool:
        problem, graph, _, cuts, rng, _ = self._context
        duals, moves, added = self._programme.duals(), problem.moves, False
        graph.prices[:] = self._open
        add_duals(problem, self._spans, duals, graph.prices)
        for cut in np.flatnonzero(duals[self._cut_rows]) if cuts else ():
            graph.prices[:] -= duals[self._cut_rows[cut]] * cuts.savings[cut][:, None]  # type: ignore[union-attr]
        path = Timetable(self._staying.times.copy(), self._staying.tracks.copy())
        for row, line in enumerate(self._lines):
            own = np.flatnonzero((moves["line"] == line) & (moves["used"] > 0))
            graph.prices[own[:2]] += 1e-7 * rng.random(graph.prices[own[:2]].shape)  # most paths are equally short
            if price(problem, graph, line, path) - duals[row] < -_SMALL:
                extra = (dwells_of(problem, path.times) - moves["least"] * (moves["next"] >= 0))[own]
                times = path.times[own]
                tracks = path.tracks[own // 2]
                cost = extra @ graph.dwell_costs[own] + self._open[own, tracks, times].sum()
                self.add_column(Column(line, own, times, tracks, cost))
                added = True
        return added

    def _support(self) -> list[tuple[Column, float]]:
        used = np.flatnonzero(self._values > _SMALL).tolist()
        return [(self.columns[variable], self._values[variable]) for variable in used if variable in self.columns]

    def relax(self) -> bool:
        """Solves the linear relaxation, and says whether every line has a place in it."""
        context = self._context
        while True:
            if time.perf_counter() > context.deadline or should_stop():
                raise OutOfTime
            self._programme.solve()
            self._values = self._programme.values()
            if self._generate_columns():
                continue
            if self._values[self._dummies].sum() > _SMALL:
                return False
            usage = np.zeros_like(self._open)
            for column, share in self._support():
                usage[column.moves, column.tracks, column.times] += share
            if rows := context.separator.violated(usage):
                self.add_rows(rows)
                continue
            if context.cuts:
                estimates = {pair: self._values[variable] for pair, variable in self._estimates.items()}
                context.cuts.separate(usage.sum(axis=1), self._staying.times, estimates, context.rng)
            if not self._adopt_cuts():
                return True

    def proves_impossible(self) -> bool:
        """At the root. The dummies are made so dear that any real timetable would be cheaper than a share of one."""
        self._programme.change_costs(self._dummies, 1000 * self._longest)
        return not self.relax() and self._programme.bound > self._longest

    def dive(self) -> Timetable | None:
        while self.relax():
            usage = dict[tuple[int, ...], float]()
            for column, share in self._support():
                for node in _nodes(column):
                    usage[node] = usage.get(node, 0) + share
            if not (fractional := [node for node, share in usage.items() if share < 1 - 10 * _SMALL]):
                times, tracks = self._staying.times.copy(), self._staying.tracks.copy()
                for column, _ in sorted(self._support(), key=lambda used: used[1]):
                    times[column.moves], tracks[column.moves // 2] = column.times, column.tracks
                return Timetable(times, tracks)
            self._fix(fractional[self._context.rng.integers(len(fractional))])
        return None

    def _fix(self, node: tuple[int, ...]) -> None:
        line, leg, track, *times = node
        for move, departure in enumerate(times, 2 * leg):
            cost = self._open[move, track, departure]
            self._open[move] = math.inf
            self._open[move, track, departure] = cost
        lost = [variable for variable, one in self.columns.items() if one.line == line and node not in _nodes(one)]
        self._programme.change_bounds(lost, 0, 0)
        for variable in lost:
            del self.columns[variable]


def _nodes(column: Column) -> list[tuple[int, ...]]:
    """Line, leg, track, and the departure of each direction."""
    ways = 1 + int(column.moves[-1] % 2)
    legs = column.moves[::ways] // 2, column.tracks[::ways], *column.times.reshape(-1, ways).T
    return [(column.line, *node) for node in np.array(legs).T.tolist()]


def _inside(spans: Array, times: Array, tracks: Array, intervals: Array) -> Array:
    return ((times - spans[:, 3]) % intervals < spans[:, 4]) & ((spans[:, 2] == ANY_TRACK) | (spans[:, 2] == tracks))
