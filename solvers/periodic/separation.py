"""The rows of the master problem that a fractional timetable violates.

A row says that of some spans of departures, each of one move, at most one can be used. A headway's row has a span for
every line on the track. Those against overtaking, crossing and close siblings have two, together as wide as can be.
"""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, entry_kernel, small_kernel
from solvers.periodic.moves import Problem, grouped

ANY_TRACK = 2
_VIOLATION = 1e-4


class Span(NamedTuple):
    move: int
    track: int
    start: int
    length: int


@small_kernel
def _used(sums: Array, move: int, track: int, start: int, length: int, interval: int) -> float:
    start, end = start % interval, start % interval + min(length, interval)
    row = sums[move, track]
    return row[end] - row[start] if end <= interval else row[interval] - row[start] + row[end - interval]


@entry_kernel
def widest_pairs(problem: Problem, sums: Array, found: Array) -> int:
    """For each rival, the most violated split of its range, as: rival, track, start, length, its start."""
    count = 0
    for index in range(len(problem.rivals)):
        rival = problem.rivals[index]
        own, other, width = problem.moves[rival.own], problem.moves[rival.move], rival.high - rival.low + 1
        if own.line >= other.line or not sums[rival.own, ANY_TRACK, -1] or not sums[rival.move, ANY_TRACK, -1]:
            continue
        most, violated = 1 + _VIOLATION, 0
        for track in range(ANY_TRACK, ANY_TRACK + 1) if rival.any_track else range(2):
            for time in range(own.interval):
                if not _used(sums, rival.own, track, time, 1, own.interval) > 1e-9:
                    continue
                for length in range(1, width + 1):
                    for start in range(time - length + 1, time + 1):
                        used = _used(sums, rival.own, track, start, length, own.interval)
                        for copy in range(0, other.interval, rival.cycle):
                            theirs = start + length - 1 + rival.low + copy
                            both = used + _used(sums, rival.move, track, theirs, width + 1 - length, other.interval)
                            # Among equals, the most even split.
                            both -= 1e-7 * abs(2 * length - width - 1) + 1e-9 * abs(2 * (time - start) - length)
                            if both > most:
                                most, violated, row = both, 1, found[count]
                                row[0], row[1], row[2], row[3], row[4] = index, track, start, length, theirs
        count += violated
    return count


class Separator:
    def __init__(self, problem: Problem) -> None:
        self._problem, moves = problem, problem.moves
        self._found = np.zeros((len(problem.rivals) + 1, 5), np.int64)
        self._tracks = [np.array(group) for group in grouped(moves, "segment", "origin") if len(group) > 1]
        self._times = np.arange(np.lcm.reduce(moves["interval"]))

    def violated(self, usage: Array) -> list[list[Span]]:
        """`usage` is [move, track, departure]. Headways come first, since their rows are the stronger."""
        return self._headways(usage) or self._pairs(usage)

    def _headways(self, usage: Array) -> list[list[Span]]:
        moves, rows, active = self._problem.moves, [], usage.sum(axis=(1, 2)) > 0
        for everyone in self._tracks:
            if len(group := everyone[active[everyone]]) < 2:
                continue
            first, intervals = moves[group[0]], moves["interval"][group, None]
            for headway, runs in ((first["leaving"], 0 * group), (first["arriving"], moves["run"][group])):
                for track in range(1 + (first["tracks"] == 4) if headway else 0):
                    load = usage[group[:, None], track, (self._times - runs[:, None]) % intervals].sum(axis=0)
                    windows = np.convolve(np.concatenate([load, load[: headway - 1]]), np.ones(headway), "valid")
                    if windows.max() > 1 + _VIOLATION:
                        worst = np.flatnonzero(windows > windows.max() - 1e-9)
                        start = worst[len(worst) // 2]
                        rows.append(
                            [Span(move, track, start - run, headway) for move, run in zip(group, runs, strict=True)]
                        )
        return rows

    def _pairs(self, usage: Array) -> list[list[Span]]:
        sums = np.pad(np.concatenate([usage, usage.sum(axis=1, keepdims=True)], axis=1), ((0, 0), (0, 0), (1, 0)))
        count, rows = widest_pairs(self._problem, sums.cumsum(axis=2), self._found), []
        for index, track, start, length, theirs in self._found[:count].tolist():
            own, other, low, high, _, _ = self._problem.rivals[index].tolist()
            rows.append([Span(own, track, start, length), Span(other, track, theirs, high - low + 2 - length)])
        return rows
