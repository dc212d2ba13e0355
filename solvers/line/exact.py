"""The proven optimum.

The paper's integer programme has a binary for each train, station and period, and a weak relaxation.
This is the same problem in the integers left[i, t], the number of trains that have left station i by
period t. Headways and running times bound differences of these, and a passenger who comes in period a
still waits at t by max(0, 1 - (left[t] - left[a - 1])), which is convex in such a difference. A programme
of that form has a whole-numbered optimum, and rounding any fractional one at a common threshold gives
it. So no branching is needed: only the rows for waiting, which are many, are added as they are violated.
"""

import math
import time

import numpy as np
from numpy.typing import NDArray

from solvers.highs import Programme, proof_metrics
from solvers.line.instance import Line, Timetable, total_waiting
from solvers.line.regular import even_timetable

_THRESHOLDS = (0.5, 0.13, 0.31, 0.71, 0.89)
_VIOLATION = 1e-6


def solve_exactly(line: Line, seconds: float) -> tuple[Timetable, float]:
    """The best timetable found, and a lower bound in passenger-periods."""
    deadline = time.perf_counter() + seconds
    arrived = line.arrived()
    best, bound = even_timetable(line), 0.0
    model = _Model(line)
    while (remaining := deadline - time.perf_counter()) > 0:
        model.programme.solve(remaining)
        if not model.programme.optimal:
            break
        values, bound = model.programme.values(), model.programme.bound
        rounded = [_timetable(np.floor(values[model.left] + threshold)) for threshold in _THRESHOLDS]
        best = min([best, *rounded], key=lambda timetable: total_waiting(arrived, timetable))
        if proof_metrics(total_waiting(arrived, best), bound)["proven"] or not model.add_violated_rows(values):
            break
    return best, bound


def _timetable(left: NDArray[np.float64]) -> Timetable:
    return np.array([np.flatnonzero(np.diff(row, prepend=0)) for row in left], np.int64).T


class _Model:
    def __init__(self, line: Line) -> None:
        self.programme = programme = Programme()
        self._last = line.periods - 1  # waiting is counted up to here
        stations, periods = range(len(line.stations)), range(line.periods + 1)
        self.left = np.array(
            [[programme.variable(0, line.most_trains, integer=False) for _ in periods] for _ in stations]
        )
        # Running sums of `left`, so that a passenger's whole wait is a row of four terms.
        self._summed = [[programme.variable(0, math.inf, integer=False) for _ in periods] for _ in stations[:-1]]
        arrivals = line.demand.sum(axis=1)
        self._wait = {
            (station, period): programme.variable(0, math.inf, arrivals[station, period], integer=False)
            for station, period in np.argwhere(arrivals[:, :-1]).tolist()
        }
        self._add_running_rules(line)
        typical = max(2, line.periods // line.most_trains)
        for station, period in self._wait:
            for length in {1, typical // 2, typical}:
                self._add_waiting_row(station, period, min(period + length - 1, self._last))

    def _add_running_rules(self, line: Line) -> None:
        require, headway = self.programme.require, line.headway_periods
        for left in self.left.tolist():
            for period, count in enumerate(left):
                if period:
                    require([(count, 1), (left[period - 1], -1)], at_least=0)
                require([(count, 1), *_earlier(left, period - headway)], at_most=1)
        legs = zip(
            self.left.tolist(),
            self.left[1:].tolist(),
            self._summed,
            line.shortest,
            line.longest,
            strict=False,
        )
        for here, onward, summed, shortest, longest in legs:
            for period in range(line.periods + 1):
                require([(onward[period], 1), *_earlier(here, period - shortest)], at_most=0)
                require([(onward[min(period + longest, line.periods)], 1), (here[period], -1)], at_least=0)
                require([(summed[period], 1), (here[period], -1), *_earlier(summed, period - 1)], 0, 0)

    def _add_waiting_row(self, station: int, arrival: int, until: int) -> None:
        """wait ≥ the sum over t from `arrival` to `until` of 1 - left[t] + left[arrival - 1]."""
        length, summed = until - arrival + 1, self._summed[station]
        terms = [(self._wait[station, arrival], 1), (summed[until], 1), (summed[arrival - 1], -1)]
        self.programme.require([*terms, (int(self.left[station, arrival - 1]), -length)], at_least=length)

    def add_violated_rows(self, values: NDArray[np.float64]) -> bool:
        left, added = values[self.left], False
        for (station, arrival), wait in self._wait.items():
            still_waiting = 1 - left[station, arrival : self._last + 1] + left[station, arrival - 1]
            still_waiting = still_waiting[still_waiting > _VIOLATION]
            if still_waiting.sum() > values[wait] + _VIOLATION:
                self._add_waiting_row(station, arrival, arrival + len(still_waiting) - 1)
                added = True
        return added


def _earlier(variables: list[int], period: int) -> list[tuple[int, float]]:
    """Minus the variable of that period, which before the horizon is 0."""
    return [(variables[period], -1)] if period >= 0 else []
