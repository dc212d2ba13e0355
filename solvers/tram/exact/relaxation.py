"""The least waiting if vehicles never fill and boarding takes no time, and where the schedules that reach it lie."""

import time
from typing import NamedTuple

import numpy as np

from solvers.mip.highs import Programme
from solvers.mip.queues import Queues, earlier, follow, new_counts
from solvers.tram.problem.instance import Integers, Tramway


class Relaxation(NamedTuple):
    waiting: int
    fewest: Integers  # [column of Schedule.times, period]: services gone by then, in any schedule that waits so little
    most: Integers


def relax(tramway: Tramway, deadline: float) -> Relaxation | None:
    """None if the time runs out."""
    programme = Programme()
    periods = tramway.periods
    counts = [new_counts(programme, periods, tramway.services, None)]
    for stop in tramway.stops:
        before = counts[-1]
        own = new_counts(programme, periods, tramway.services, tramway.headway)
        follow(programme, before, own, stop.run + stop.least_dwell, stop.run + stop.most_dwell)
        for period in range(periods):  # one service at the platform
            programme.require(
                [(own[period], -1), *((one, 1) for one, _ in earlier(before, period - stop.run))], at_most=1
            )
        counts.append(own)
    gone = np.array(counts)
    passengers = int(tramway.arrivals.sum())
    # Everybody waits for one period before they can board.
    queues = Queues(programme, gone[1:], np.pad(tramway.arrivals, ((0, 0), (1, 0))), periods // tramway.services)
    # The optima are a lattice. A cost too small to buy a period of waiting picks out its two ends.
    nudge = 0.5 / (gone.size * tramway.services)
    ends = []
    for cost in (nudge, -nudge):
        programme.change_costs(gone.ravel(), cost)
        while True:
            programme.solve(deadline - time.perf_counter())
            if not programme.optimal:
                return None
            if not queues.add_violated_rows(programme.values()):
                break
        ends.append(programme.values()[gone].round().astype(np.int64))
    return Relaxation(round(programme.bound + nudge * ends[1].sum()) + passengers, *ends)
