"""The best timetable in which every train runs at full speed. No periodic timetable is better."""

import numpy as np

from solvers.alns.compiling import Array, entry_kernel
from solvers.line.problem.instance import Line, Timetable

_MOST_STATES = 50_000_000  # trains × periods; above that, only every so many periods are tried


def full_speed_timetable(line: Line) -> Timetable:
    offsets = np.concatenate([[0], line.shortest.cumsum()])
    stride = 1 + line.most_trains * line.latest_start // _MOST_STATES
    starts = np.arange(0, line.latest_start + 1, stride)
    # By a train's first departure: all who have come by the time it calls, and what it spares them if it is the last.
    fetched = line.arrived()[np.arange(len(offsets)), starts[:, None] + offsets]
    crowds = fetched.sum(axis=1)
    spared = (fetched * (line.periods - starts[:, None] - offsets)).sum(axis=1)
    before = np.zeros((line.most_trains, len(starts)), np.int32)
    totals = np.zeros(len(starts))
    _chain_trains(crowds * stride, -(-line.headway_periods // stride), totals, before, np.zeros((3, len(starts))))
    chosen = [int(np.argmax(totals + spared))]
    for train in range(line.most_trains - 1, 0, -1):
        if before[train, chosen[-1]] < 0:
            break
        chosen.append(int(before[train, chosen[-1]]))
    return starts[chosen[::-1], None] + offsets


@entry_kernel
def _chain_trains(crowds: Array, headway: int, totals: Array, before: Array, hull: Array) -> None:
    """`totals[t]` becomes the most waiting that the trains before one at t can spare; `before` leads back through them.

    A train at s spares `crowds[s] * (t - s)` until the next at t. That is a line in t, and its slope grows with s, so
    the best is kept on their upper hull.
    """
    slopes = hull[0]
    intercepts = hull[1]
    owners = hull[2]
    for train in range(1, len(before)):
        for start in range(len(totals)):  # the hull grows no faster than this is read, so it can share the row
            intercepts[start] = totals[start] - crowds[start] * start
        first = end = 0
        for time in range(len(totals)):
            before[train, time] = -1
            if time < headway:
                continue
            slope = crowds[time - headway]
            intercept = intercepts[time - headway]
            while end - first > 1 and (intercept - intercepts[end - 2]) * (slopes[end - 1] - slopes[end - 2]) >= (
                intercepts[end - 1] - intercepts[end - 2]
            ) * (slope - slopes[end - 2]):
                end -= 1
            if end > first and slope == slopes[end - 1] and intercept >= intercepts[end - 1]:
                end -= 1
            if end == first or slope > slopes[end - 1]:
                slopes[end] = slope
                intercepts[end] = intercept
                owners[end] = time - headway
                end += 1
            while end - first > 1 and (
                slopes[first + 1] * time + intercepts[first + 1] >= slopes[first] * time + intercepts[first]
            ):
                first += 1
            totals[time] = slopes[first] * time + intercepts[first]
            before[train, time] = int(owners[first])
