"""The proven optimum.

The paper's integer programme has a binary for each train, station and period, and a weak relaxation. This is the same
problem in the number of trains that have left each station by each period. Headways and running times bound differences
of these, so no branching is needed: see `solvers.mip.queues`.
"""

import time

import numpy as np
from numpy.typing import NDArray

from solvers.line.problem.instance import Line, Timetable, total_waiting
from solvers.line.regular.periodic import even_timetable
from solvers.mip.highs import Programme, proof_metrics, roundings
from solvers.mip.queues import Queues, follow, new_counts

_ROUNDINGS = 5


def solve_exactly(line: Line, seconds: float) -> tuple[Timetable, float]:
    """The best timetable found, and a lower bound in passenger-periods."""
    deadline = time.perf_counter() + seconds
    programme = Programme()
    counts = [new_counts(programme, line.periods + 1, line.most_trains, line.headway_periods) for _ in line.stations]
    for leg in zip(counts, counts[1:], line.shortest, line.longest, strict=False):
        follow(programme, *leg)
    left = np.array(counts)
    arrived = line.arrived()
    queues = Queues(programme, left[:-1], line.demand.sum(axis=1), line.periods // line.most_trains)
    best = even_timetable(line)
    bound = 0.0
    while (remaining := deadline - time.perf_counter()) > 0:
        programme.solve(remaining)
        if not programme.optimal:
            break
        values = programme.values()
        bound = programme.bound
        rounded = map(_timetable, roundings(values[left], _ROUNDINGS))
        best = min([best, *rounded], key=lambda timetable: total_waiting(arrived, timetable))
        if proof_metrics(total_waiting(arrived, best), bound)["proven"] or not queues.add_violated_rows(values):
            break
    return best, bound


def _timetable(left: NDArray[np.int64]) -> Timetable:
    return np.array([np.flatnonzero(np.diff(row, prepend=0)) for row in left], np.int64).T
