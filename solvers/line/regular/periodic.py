"""Periodic timetables: a constant interval, every train at full speed."""

import numpy as np

from solvers.line.problem.instance import Line, Timetable, total_waiting


def even_timetable(line: Line) -> Timetable:
    """Blind to demand: the trains share the horizon equally, and the last leaves as late as it can."""
    interval = max(line.latest_start // line.most_trains, line.headway_periods)
    return _periodic(line, line.latest_start - (line.most_trains - 1) * interval, interval)


def best_periodic_timetable(line: Line) -> Timetable:
    """The least waiting over every first departure and every interval."""
    arrived = line.arrived()
    offsets = np.concatenate([[0], line.shortest.cumsum()])
    starts = np.arange(line.latest_start + 1)
    # By a train's first departure: all who have come by the time it calls, and their wait if it were the last.
    fetched = arrived[np.arange(len(arrived)), starts[:, None] + offsets]
    crowd = fetched.sum(axis=1)
    spared_if_last = (fetched * (line.periods - starts[:, None] - offsets)).sum(axis=1)
    candidates = []
    for interval in range(line.headway_periods, max(line.latest_start, line.headway_periods) + 1):
        counts = np.minimum(line.most_trains, (line.latest_start - starts) // interval + 1)
        spared = spared_if_last[starts + (counts - 1) * interval]
        for train in range(counts.max() - 1):
            followed = counts > train + 1
            spared[followed] += interval * crowd[starts[followed] + train * interval]
        candidates.append(_periodic(line, int(spared.argmax()), interval))
    return min(candidates, key=lambda timetable: total_waiting(arrived, timetable))


def _periodic(line: Line, first: int, interval: int) -> Timetable:
    starts = np.arange(first, line.latest_start + 1, interval)[: line.most_trains]
    return starts[:, None] + np.concatenate([[0], line.shortest.cumsum()])
