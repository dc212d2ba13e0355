"""The rows of the master problem that a fractional timetable violates.

A row says that of some spans of departures, each of one move, at most one can be used. A headway's row has a span for
every line on the track. Those against overtaking, crossing and close siblings have two, together as wide as can be.
"""

import itertools
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, entry_kernel, record_type, small_kernel
from solvers.periodic.arrays.moves import Problem, grouped

ANY_TRACK = 2
_VIOLATED = 1 + 1e-4  # a row that is used more than this
_NOISE = 1e-9
# Among rows that are violated alike, these prefer spans of even length, and then one around the departure in use.
_EVEN = 1e-7
_CENTRED = 1e-9
_SPLIT = record_type(used=np.float64, **dict.fromkeys(("track", "start", "length", "their_start"), np.int64))


class Span(NamedTuple):
    move: int
    track: int
    start: int
    length: int


@small_kernel
def _used(sums: Array, move: int, track: int, start: int, length: int, interval: int) -> float:
    """How much of a span is in use. `sums` are running totals over the departures."""
    start %= interval
    end = start + min(length, interval)
    row = sums[move, track]
    return row[end] - row[start] if end <= interval else row[interval] - row[start] + row[end - interval]


@small_kernel
def _try_split(problem: Problem, sums: Array, rival: Record, span: Span, time: int, split: Record) -> None:
    """Pairs a span of the own move with each span of the rival's that conflicts with all of it. `split` keeps the best.

    `time` is a departure in the span that is in use.
    """
    own = problem.moves[rival.own]
    other = problem.moves[rival.move]
    width = rival.high - rival.low + 1
    used = _used(sums, rival.own, span.track, span.start, span.length, own.interval)
    unevenness = _EVEN * abs(2 * span.length - width - 1) + _CENTRED * abs(2 * (time - span.start) - span.length)
    for copy in range(0, other.interval, rival.cycle):
        theirs = span.start + span.length - 1 + rival.low + copy
        both = used + _used(sums, rival.move, span.track, theirs, width + 1 - span.length, other.interval) - unevenness
        if both > split.used:
            split.used = both
            split.track = span.track
            split.start = span.start
            split.length = span.length
            split.their_start = theirs


@small_kernel
def _try_spans_around(problem: Problem, sums: Array, rival: Record, track: int, time: int, split: Record) -> None:
    for length in range(1, rival.high - rival.low + 2):
        for start in range(time - length + 1, time + 1):
            _try_split(problem, sums, rival, Span(rival.own, track, start, length), time, split)


@entry_kernel
def widest_pairs(problem: Problem, sums: Array, splits: Array) -> None:
    """For each rival, the most violated way of splitting its range between two spans."""
    for index in range(len(problem.rivals)):
        rival = problem.rivals[index]
        own = problem.moves[rival.own]
        splits[index].used = _VIOLATED
        are_used = sums[rival.own, ANY_TRACK, -1] and sums[rival.move, ANY_TRACK, -1]
        if own.line >= problem.moves[rival.move].line or not are_used:
            continue
        for track in range(ANY_TRACK, ANY_TRACK + 1) if rival.any_track else range(2):
            for time in range(own.interval):
                if _used(sums, rival.own, track, time, 1, own.interval) > _NOISE:
                    _try_spans_around(problem, sums, rival, track, time, splits[index])


class Separator:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        moves = problem.moves
        self._splits = np.zeros(len(problem.rivals), _SPLIT)
        self._tracks = [np.array(group) for group in grouped(moves, "segment", "origin") if len(group) > 1]
        self._times = np.arange(np.lcm.reduce(moves["interval"]))

    def violated(self, usage: Array) -> list[list[Span]]:
        """`usage` is [move, track, departure]. Headways come first, since their rows are the stronger."""
        return self._headways(usage) or self._pairs(usage)

    def _headways(self, usage: Array) -> list[list[Span]]:
        moves = self._problem.moves
        is_active = usage.sum(axis=(1, 2)) > 0
        rows = []
        for everyone in self._tracks:
            if len(group := everyone[is_active[everyone]]) < 2:
                continue
            first = moves[group[0]]
            ends = (first["leaving"], np.zeros_like(group)), (first["arriving"], moves["run"][group])
            for (headway, offsets), track in itertools.product(ends, range(2 if first["tracks"] == 4 else 1)):
                if headway and (row := self._fullest_window(usage, group, track, headway, offsets)):
                    rows.append(row)
        return rows

    def _fullest_window(
        self, usage: Array, group: Array, track: int, headway: int, offsets: Array
    ) -> list[Span] | None:
        """If more than one train passes an end of the track within a headway. `offsets` are the times to that end."""
        intervals = self._problem.moves["interval"][group, None]
        load = usage[group[:, None], track, (self._times - offsets[:, None]) % intervals].sum(axis=0)
        windows = np.convolve(np.concatenate([load, load[: headway - 1]]), np.ones(headway), "valid")
        if windows.max() <= _VIOLATED:
            return None
        fullest = np.flatnonzero(windows > windows.max() - _NOISE)
        start = fullest[len(fullest) // 2]
        return [Span(move, track, start - offset, headway) for move, offset in zip(group, offsets, strict=True)]

    def _pairs(self, usage: Array) -> list[list[Span]]:
        with_any_track = np.concatenate([usage, usage.sum(axis=1, keepdims=True)], axis=1)
        sums = np.pad(with_any_track, ((0, 0), (0, 0), (1, 0))).cumsum(axis=2)
        widest_pairs(self._problem, sums, self._splits)
        rows = []
        for index in np.flatnonzero(self._splits["used"] > _VIOLATED):
            _, track, start, length, their_start = self._splits[index].tolist()
            own, other, low, high, _, _ = self._problem.rivals[index].tolist()
            rows.append([Span(own, track, start, length), Span(other, track, their_start, high - low + 2 - length)])
        return rows
