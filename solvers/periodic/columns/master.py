"""The master problem for some of the lines, around those that stay: a linear programme with a column for each path.

Its first rows give each line one path. Rows against conflicts, and Benders cuts, are added when they are violated.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, record_type
from solvers.mip.highs import Programme
from solvers.periodic.arrays.graph import Graph, new_graph
from solvers.periodic.arrays.moves import NONE, Problem, Timetable
from solvers.periodic.arrays.plans import dwells_of
from solvers.periodic.columns.benders import Cuts
from solvers.periodic.columns.pricing import Guide, add_duals, add_waiting, close_conflicts, price
from solvers.periodic.columns.separation import ANY_TRACK, Separator, Span
from sweep.api.attending import should_stop

SMALL = 1e-5  # a value of the programme that counts as zero
_TIE_BREAK = 1e-7  # a random price, since most paths are equally short
_PROVING_COST = 1000  # of a dummy, in the costs of the dearest timetable
_ROW_SPAN = record_type(row=np.int64, **dict.fromkeys(Span._fields, np.int64))


class OutOfTime(Exception):
    pass


class Node(NamedTuple):
    line: int
    leg: int
    track: int
    departures: tuple[int, ...]  # out, and back if the line runs both ways


class Column(NamedTuple):
    line: int
    moves: Array
    times: Array
    tracks: Array  # by move
    cost: float  # the dwell of its trains above the least, or what its passengers wait

    def nodes(self) -> list[Node]:
        directions = 1 + int(self.moves[-1] % 2)
        legs = (self.moves[::directions] // 2).tolist()
        departures = map(tuple, self.times.reshape(-1, directions).tolist())
        return [Node(self.line, *own) for own in zip(legs, self.tracks[::directions].tolist(), departures, strict=True)]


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


class Master:
    def __init__(self, context: Context, staying: Timetable, lines: Sequence[int], guide: Guide | None = None) -> None:
        """`staying` has no times for `lines`."""
        self.staying = staying
        self.columns = dict[int, Column]()  # by their variables
        self.rows = list[list[Span]]()  # against conflicts
        self._context = context
        self._lines = list(lines)
        self._spans = np.zeros(0, _ROW_SPAN)
        self._row_count = len(lines)
        self._cut_rows = list[int]()
        self._estimates = dict[int, int]()  # the variable for the delay of each pair of stations that has a cut
        self._values = np.zeros(0)
        self._node_costs = self._price_nodes(guide)
        self._dearest = self._dearest_timetable()
        self._programme = Programme()
        self._programme.set("presolve", "off")
        # A line that finds no place takes a dummy column, which costs more than any timetable.
        self._dummies = [self._programme.variable(0, math.inf, 2 * self._dearest, integer=False) for _ in lines]
        for dummy in self._dummies:
            self._programme.require([(dummy, 1)], 1, 1)
        self._adopt_cuts()

    def relax(self) -> bool:
        """Solves the linear relaxation, and says whether every line has a place in it."""
        while True:
            if time.perf_counter() > self._context.deadline or should_stop():
                raise OutOfTime
            self._programme.solve()
            self._values = self._programme.values()
            if self._generate_columns():
                continue
            if self._values[self._dummies].sum() > SMALL:
                return False
            usage = np.zeros_like(self._node_costs)
            for column, share in self.support():
                usage[column.moves, column.tracks, column.times] += share
            if rows := self._context.separator.violated(usage):
                self.add_rows(rows)
            elif not self._generate_cuts(usage):
                return True

    def support(self) -> list[tuple[Column, float]]:
        """The columns that the relaxation uses, with their shares."""
        used = np.flatnonzero(self._values > SMALL).tolist()
        return [(self.columns[variable], self._values[variable]) for variable in used if variable in self.columns]

    def fix(self, node: Node) -> None:
        """From now on, the line's path goes through this node."""
        for move, departure in enumerate(node.departures, 2 * node.leg):
            cost = self._node_costs[move, node.track, departure]
            self._node_costs[move] = math.inf
            self._node_costs[move, node.track, departure] = cost
        lost = [variable for variable, one in self.columns.items() if one.line == node.line and node not in one.nodes()]
        self._programme.change_bounds(lost, 0, 0)
        for variable in lost:
            del self.columns[variable]

    def proves_impossible(self) -> bool:
        """At the root. The dummies are made so dear that any real timetable would be cheaper than a share of one."""
        self._programme.change_costs(self._dummies, _PROVING_COST * self._dearest)
        return not self.relax() and self._programme.bound > self._dearest

    def add_column(self, column: Column) -> None:
        moves = self._context.problem.moves
        cuts = self._context.cuts
        positions = np.full(len(moves), NONE)  # of each move in the column
        positions[column.moves] = np.arange(len(column.moves))
        spans = self._spans[positions[self._spans["move"]] != NONE]
        own = positions[spans["move"]]
        is_inside = _inside(spans, column.times[own], column.tracks[own], moves["interval"][column.moves[0]])
        rows = spans["row"][is_inside]
        savings = cuts.savings[: len(self._cut_rows), column.moves, column.times].sum(axis=1) if cuts else []
        indices = [self._lines.index(column.line), *rows, *self._cut_rows]
        variable = self._programme.column(column.cost, indices, [1, *np.ones(len(rows)), *savings])
        self.columns[variable] = column

    def add_rows(self, rows: list[list[Span]]) -> None:
        moves = self._context.problem.moves
        variables = np.array(list(self.columns), int)
        times, tracks = np.full((2, len(variables), len(moves)), NONE)
        for index, column in enumerate(self.columns.values()):
            times[index, column.moves] = column.times
            tracks[index, column.moves] = column.tracks
        for row in rows:
            spans = np.array([(self._row_count, *span) for span in row], _ROW_SPAN)
            own = spans["move"]
            is_inside = _inside(spans, times[:, own], tracks[:, own], moves["interval"][own]) & (times[:, own] != NONE)
            self._programme.require(
                [(variable, 1) for variable in variables[is_inside.any(axis=1)].tolist()], at_most=1
            )
            self._spans = np.concatenate([self._spans, spans])
            self._row_count += 1
        self.rows += rows

    def _price_nodes(self, guide: Guide | None) -> Array:
        """[move, track, departure]: its cost, which is infinite where it conflicts with a line that stays."""
        problem = self._context.problem
        graph = self._context.graph
        graph.dwell_costs[:] = problem.moves["copies"]
        for line in self._lines:
            close_conflicts(problem, graph, self.staying, line, np.full(len(problem.lines), math.inf))
            if guide:
                add_waiting(problem, graph, self.staying, line, guide)
        return graph.prices.copy()

    def _dearest_timetable(self) -> float:
        """More than any can cost."""
        moves = self._context.problem.moves
        finite = np.where(np.isfinite(self._node_costs), self._node_costs, 0)
        nodes = finite.max(axis=(1, 2))[np.isin(moves["line"], self._lines)].sum()
        return float(abs(self._context.graph.dwell_costs) @ (moves["most"] - moves["least"]) + nodes) + 1

    def _generate_columns(self) -> bool:
        """Adds each line's path of the least reduced cost, if that is negative. Returns whether any was."""
        problem = self._context.problem
        graph = self._context.graph
        duals = self._programme.duals()
        graph.prices[:] = self._node_costs
        add_duals(problem, self._spans, duals, graph.prices)
        if cuts := self._context.cuts:
            for cut in np.flatnonzero(duals[self._cut_rows]):
                graph.prices[:] -= duals[self._cut_rows[cut]] * cuts.savings[cut][:, None]
        path = Timetable(self.staying.times.copy(), self.staying.tracks.copy())
        count = len(self.columns)
        for row, line in enumerate(self._lines):
            own = np.flatnonzero((problem.moves["line"] == line) & (problem.moves["used"] > 0))
            graph.prices[own[:2]] += _TIE_BREAK * self._context.rng.random(graph.prices[own[:2]].shape)
            if price(problem, graph, line, path) - duals[row] < -SMALL:
                self.add_column(self._column_of(line, own, path))
        return len(self.columns) > count

    def _column_of(self, line: int, own: Array, path: Timetable) -> Column:
        """`own` are the line's moves."""
        problem = self._context.problem
        least_dwells = np.where(problem.moves["next"] != NONE, problem.moves["least"], 0)
        extra_dwells = (dwells_of(problem, path.times) - least_dwells)[own]
        times = path.times[own]
        tracks = path.tracks[own // 2]
        cost = extra_dwells @ self._context.graph.dwell_costs[own] + self._node_costs[own, tracks, times].sum()
        return Column(line, own, times, tracks, cost)

    def _generate_cuts(self, usage: Array) -> bool:
        if cuts := self._context.cuts:
            estimates = {pair: self._values[variable] for pair, variable in self._estimates.items()}
            cuts.separate(usage.sum(axis=1), self.staying.times, estimates, self._context.rng)
        return self._adopt_cuts()

    def _adopt_cuts(self) -> bool:
        """Adds the run's cuts that this problem lacks, and says whether there were any."""
        if not (cuts := self._context.cuts):
            return False
        staying = np.flatnonzero(self.staying.times != NONE)
        lacking = range(len(self._cut_rows), len(cuts.made))
        for index in lacking:
            pair, length = cuts.made[index]
            savings = cuts.savings[index]
            if pair not in self._estimates:
                self._estimates[pair] = self._programme.variable(0, math.inf, cuts.pairs[pair].weight, integer=False)
            terms = [(variable, savings[one.moves, one.times].sum()) for variable, one in self.columns.items()]
            saved_already = savings[staying, self.staying.times[staying]].sum()
            self._programme.require([(self._estimates[pair], 1), *terms], at_least=length - saved_already)
            self._cut_rows.append(self._row_count)
            self._row_count += 1
        return bool(lacking)


def _inside(spans: Array, times: Array, tracks: Array, intervals: Array) -> Array:
    is_on_track = (spans["track"] == ANY_TRACK) | (spans["track"] == tracks)
    return is_on_track & ((times - spans["start"]) % intervals < spans["length"])
