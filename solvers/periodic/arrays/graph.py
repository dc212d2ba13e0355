"""The symmetric line graph, and its shortest path.

A node is a leg's track, its departure out, and by how much the arrival back misses the mirror image of that. Its price
is that of its two moves, and an arc costs the two dwells.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, small_kernel
from solvers.periodic.arrays.moves import NONE, Problem, Timetable


class Graph(NamedTuple):
    prices: Array  # [move, track, departure]
    dwell_costs: Array  # by move: of a step of dwell after it
    cost: Array  # [leg of the line, track, departure, miss]
    before: Array
    misses: Array


def new_graph(problem: Problem) -> Graph:
    lines = problem.lines
    count = len(problem.moves)
    interval = lines["interval"].max()
    shape = (lines["end_leg"] - lines["first_leg"]).max(), 2, interval, 2 * lines["gap"].max() + 1
    tables = np.zeros(shape), np.zeros(shape, np.int32), np.zeros(3 * interval + 1, np.int64)
    return Graph(np.zeros((count, 2, interval)), np.ones(count), *tables)


@small_kernel
def track_count(move: Record) -> int:
    return 2 if move.tracks == 4 else 1


@small_kernel
def in_conflict(rival: Record, timetable: Timetable) -> bool:
    own = timetable.times[rival.own]
    other = timetable.times[rival.move]
    if own == NONE or other == NONE:
        return False
    if not rival.any_track and timetable.tracks[rival.own // 2] != timetable.tracks[rival.move // 2]:
        return False
    return (other - own - rival.low) % rival.cycle <= rival.high - rival.low


@kernel
def price_conflicts(problem: Problem, graph: Graph, timetable: Timetable, number: int, tolls: Array) -> None:
    """Starts a line's prices afresh: a departure pays another line's toll for each conflict with it."""
    line = problem.lines[number]
    for index in range(2 * line.first_leg, 2 * line.end_leg):
        move = problem.moves[index]
        for track in range(2):
            for time in range(line.interval):
                graph.prices[index, track, time] = 0.0
        for position in range(move.first_rival, move.end_rival):
            rival = problem.rivals[position]
            owner = problem.moves[rival.move].line
            theirs = timetable.times[rival.move]
            if owner == number or theirs == NONE:
                continue
            for track in range(track_count(move)):
                if rival.any_track or track == timetable.tracks[rival.move // 2]:
                    for difference in range(rival.low, min(rival.high + 1, rival.low + rival.cycle)):
                        for time in range((theirs - difference) % rival.cycle, line.interval, rival.cycle):
                            graph.prices[index, track, time] += tolls[owner]


@small_kernel
def _width(line: Record) -> int:
    return min(2 * line.gap + 1, line.interval) if line.two_way else 1


@small_kernel
def _add_node_prices(problem: Problem, graph: Graph, line: Record, leg: int) -> None:
    out = problem.moves[2 * leg]
    back = problem.moves[2 * leg + 1]
    interval = line.interval
    row = leg - line.first_leg
    for track in range(track_count(out)):
        for miss in range(_width(line)):
            mirrored = not line.two_way or (miss + out.run - back.run) % interval <= 2 * line.gap
            leaves = (miss - line.gap - back.run) % interval
            for time in range(interval):
                price = graph.prices[2 * leg, track, time] if mirrored else math.inf
                if line.two_way:
                    price += graph.prices[2 * leg + 1, track, leaves]
                    if out.tracks == 1 and not out.run <= (leaves - time) % interval <= interval - back.run:
                        price = math.inf  # the line would meet itself
                graph.cost[row, track, time, miss] += price
                leaves = leaves - 1 if leaves else interval - 1


@small_kernel
def _dwell(problem: Problem, graph: Graph, line: Record, leg: int) -> None:
    """The arcs from this leg's nodes to the next one's."""
    out = problem.moves[2 * leg]
    back = problem.moves[2 * leg + 1]
    interval = line.interval
    row = leg - line.first_leg
    width = _width(line)
    spare = out.most - out.least
    onward = problem.moves[2 * leg + 2]
    spare_back = spare * line.two_way
    out_cost = graph.dwell_costs[2 * leg]
    back_cost = graph.dwell_costs[2 * leg + 3]
    for index in range(width + 2 * spare):
        graph.misses[index] = (index - spare + out.run - back.run) % interval * line.two_way
    for track in range(track_count(out)):
        for following in range(track_count(onward)):
            if track != following and out.tracks == onward.tracks == 4:
                continue
            for time in range(interval):
                for miss in range(width):
                    cost = graph.cost[row, track, time, miss]
                    if cost == math.inf:
                        continue
                    leaves = (time + out.run + out.least) % interval - 1
                    for extra in range(spare + 1):
                        leaves = leaves + 1 if leaves + 1 < interval else 0
                        if graph.prices[2 * leg + 2, following, leaves] == math.inf:
                            continue
                        for extra_back in range(spare_back + 1):
                            target = graph.misses[miss + spare + extra - extra_back]
                            total = cost + extra * out_cost + extra_back * back_cost
                            if target >= width or total >= graph.cost[row + 1, following, leaves, target]:
                                continue
                            if out.apart and line.two_way:
                                apart = (target - line.gap - leaves - time - out.run) % interval
                                if not out.apart <= apart <= interval - out.apart:
                                    continue
                            graph.cost[row + 1, following, leaves, target] = total
                            graph.before[row + 1, following, leaves, target] = (time * width + miss) * 2 + track


@kernel
def shortest_path(problem: Problem, graph: Graph, number: int, timetable: Timetable) -> float:
    """Writes it into the timetable, if there is one. Its cost counts only the dwell above the least."""
    line = problem.lines[number]
    width = _width(line)
    last = line.end_leg - 1
    for leg in range(line.first_leg, line.end_leg):
        for track in range(track_count(problem.moves[2 * leg])):
            for time in range(line.interval):
                for miss in range(width):
                    graph.cost[leg - line.first_leg, track, time, miss] = math.inf if leg > line.first_leg else 0.0
        if leg > line.first_leg:
            _dwell(problem, graph, line, leg - 1)
        _add_node_prices(problem, graph, line, leg)
    best = math.inf
    node = 0
    for track in range(track_count(problem.moves[2 * last])):
        for time in range(line.interval):
            for miss in range(width):
                if graph.cost[last - line.first_leg, track, time, miss] < best:
                    best = graph.cost[last - line.first_leg, track, time, miss]
                    node = (time * width + miss) * 2 + track
    for leg in range(last, line.first_leg - 1 if best < math.inf else last, -1):
        track = node % 2
        time = node // 2 // width
        miss = node // 2 % width
        timetable.tracks[leg] = track
        timetable.times[2 * leg] = time
        if line.two_way:
            timetable.times[2 * leg + 1] = (miss - line.gap - time - problem.moves[2 * leg + 1].run) % line.interval
        node = graph.before[leg - line.first_leg, track, time, miss]
    return best
