"""The graph's kernels that column generation calls from Python."""

from typing import NamedTuple

from solvers.alns.compiling import Array, Record, entry_kernel
from solvers.periodic.alns.operators import Plan, price_passengers
from solvers.periodic.arrays.graph import Graph, price_conflicts, shortest_path
from solvers.periodic.arrays.moves import Problem, Timetable
from solvers.periodic.arrays.passengers import Flows
from solvers.periodic.columns.separation import ANY_TRACK


class Guide(NamedTuple):
    """Makes a path cost what today's passengers would wait, in place of its length."""

    flows: Flows
    noise: float
    scale: float
    rng: Record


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
    """Each departure pays the dual value of every row that has it in a span."""
    for span in spans:
        if not duals[span.row]:
            continue
        interval = problem.moves[span.move].interval
        for time in range(span.start, span.start + min(span.length, interval)):
            for track in range(2):
                if span.track == ANY_TRACK or span.track == track:
                    prices[span.move, track, time % interval] -= duals[span.row]
