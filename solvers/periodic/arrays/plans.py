"""From a timetable to a plan."""

from typing import Any

import numpy as np

from solvers.periodic.arrays.moves import NONE, Array, Problem, Timetable
from solvers.periodic.problem.instance import Network


def dwells_of(problem: Problem, times: Array) -> Array:
    """After each move."""
    moves = problem.moves
    dwells = (times[moves["next"]] - times - moves["run"] - moves["least"]) % moves["interval"] + moves["least"]
    return np.where((moves["next"] != NONE) & (times != NONE), dwells, 0)


def path_length(network: Network, problem: Problem, times: Array) -> int:
    """The steps that all the trains of a period are under way."""
    moves = problem.moves
    return int((moves["run"] + dwells_of(problem, times)) @ (moves["used"] * network.period // moves["interval"]))


def as_plan(network: Network, problem: Problem, timetable: Timetable) -> dict[str, Any]:
    dwells = dwells_of(problem, timetable.times)
    lines = []
    for line, legs in zip(network.lines, problem.lines, strict=True):
        out = np.arange(2 * legs["first_leg"], 2 * legs["end_leg"], 2)
        entry: dict[str, Any] = {
            "name": line.name,
            "every": round(int(legs["interval"]) * network.step, 9),
            "stations": [network.stations[call.station].name for call in line.calls],
            "tracks": (timetable.tracks[out // 2] + 1).tolist(),
        }
        for direction, moves in (("out", out), ("back", out[::-1] + 1))[: 1 + legs["two_way"]]:
            steps = np.column_stack([problem.moves["run"][moves], dwells[moves]]).ravel()[:-1]
            times = (np.cumsum([timetable.times[moves[0]], *steps]) * network.step).round(9).tolist()
            entry[direction] = {"departures": times[::2], "arrivals": times[1::2]}
        lines.append(entry)
    return {"period": round(network.period * network.step, 9), "lines": lines}
