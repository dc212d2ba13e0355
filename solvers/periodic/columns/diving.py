"""From the linear relaxation to a timetable: fix a fractional node of a line's graph, solve again, and repeat."""

import numpy as np

from solvers.periodic.arrays.moves import Timetable
from solvers.periodic.columns.master import SMALL, Master, Node

_NEARLY_ONE = 1 - 10 * SMALL


def dive(master: Master, rng: np.random.Generator) -> Timetable | None:
    """None if the fixed nodes leave some line no place."""
    while master.relax():
        usage = dict[Node, float]()
        for column, share in master.support():
            for node in column.nodes():
                usage[node] = usage.get(node, 0) + share
        fractional = [node for node, share in usage.items() if share < _NEARLY_ONE]
        if not fractional:
            return _timetable(master)
        master.fix(fractional[rng.integers(len(fractional))])
    return None


def _timetable(master: Master) -> Timetable:
    times = master.staying.times.copy()
    tracks = master.staying.tracks.copy()
    for column, _ in sorted(master.support(), key=lambda used: used[1]):  # each line's largest share comes last
        times[column.moves] = column.times
        tracks[column.moves // 2] = column.tracks
    return Timetable(times, tracks)
