"""Limits that plainly admit no timetable, in words."""

import math

import numpy as np

from solvers.periodic.arrays.graph import new_graph
from solvers.periodic.arrays.moves import Problem, grouped, new_timetable
from solvers.periodic.columns.pricing import price
from solvers.periodic.problem.instance import Network


def obstacle(network: Network, problem: Problem) -> str | None:
    moves = problem.moves
    step = network.step
    trains = network.period // moves["interval"]

    def where(move: np.void) -> str:
        return f"from {network.stations[move['origin']].name} to {network.stations[move['destination']].name}"

    for group in grouped(moves, "segment", "origin"):
        move = moves[group[0]]
        count = trains[group].sum()
        headway = max(move["leaving"], move["arriving"])
        tracks = 1 + (move["tracks"] == 4)
        if (
            headway
            and count > 1
            and (count > tracks * (network.period // headway) or 1 < trains[group].max() > network.period // headway)
        ):
            return (
                f"{count} trains run {where(move)} in {network.period * step:g} minutes, and they do not fit at a "
                f"headway of {headway * step:g}. Shorten it, or run fewer."
            )
    for own, other, low, high, cycle, any_track in problem.rivals.tolist():
        if high - low + 1 >= cycle and (any_track or moves["tracks"][own] != 4):
            one, two = (network.lines[line].name for line in moves["line"][[own, other]])
            who = f"The trains of {one} are" if one == two else f"{one} and {two} are"
            return (
                f"{who} in each other's way {where(moves[own])} at any offset: they would need "
                f"{(high - low + 2) * step:g} minutes of every {cycle * step:g}. Shorten the headway or the sibling "
                "spacing, change a frequency, or add a track."
            )
    graph = new_graph(problem)
    timetable = new_timetable(problem)
    for number, line in enumerate(network.lines):
        if price(problem, graph, number, timetable) == math.inf:
            return (
                f"{line.name} has no timetable even alone: its two directions cannot mirror each other, or cannot "
                "cross at a station. Widen symmetry_gap or its dwells."
            )
    return None
