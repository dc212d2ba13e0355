"""Passengers' waiting in a linear programme whose variables count the departures by each period.

Someone who can board from period a still waits at t by max(0, 1 - (left[t] - left[a - 1])), which is convex in a
difference of two counts. If the other rows bound such differences too, the programme has a whole-numbered optimum, and
rounding any fractional one at a common threshold gives it. The rows for waiting are many, so they are added as they
are violated.
"""

import math

import numpy as np
from numpy.typing import NDArray

from solvers.mip.highs import Programme

_VIOLATION = 1e-6


class Queues:
    def __init__(
        self, programme: Programme, left: NDArray[np.int64], arrivals: NDArray[np.int64], typical: int
    ) -> None:
        """Both arrays are [stop, period]. Nobody comes in period 0, and the last one of `arrivals` ends the waiting."""
        self._programme = programme
        self._left = left
        self._last = arrivals.shape[1] - 2
        # Running sums of `left`, so that a passenger's whole wait is a row of four terms.
        self._summed = [[programme.variable(0, math.inf, integer=False) for _ in row] for row in left]
        for counts, summed in zip(left.tolist(), self._summed, strict=True):
            for period, count in enumerate(counts):
                programme.require([(summed[period], 1), (count, -1), *earlier(summed, period - 1)], 0, 0)
        self._wait = {
            (stop, period): programme.variable(0, math.inf, arrivals[stop, period], integer=False)
            for stop, period in np.argwhere(arrivals[:, :-1]).tolist()
        }
        for stop, period in self._wait:
            for length in {1, max(1, typical // 2), max(2, typical)}:
                self._add_row(stop, period, min(period + length - 1, self._last))

    def _add_row(self, stop: int, arrival: int, until: int) -> None:
        """wait ≥ the sum over t from `arrival` to `until` of 1 - left[t] + left[arrival - 1]."""
        length = until - arrival + 1
        summed = self._summed[stop]
        terms = [(self._wait[stop, arrival], 1), (summed[until], 1), (summed[arrival - 1], -1)]
        self._programme.require([*terms, (int(self._left[stop, arrival - 1]), -length)], at_least=length)

    def add_violated_rows(self, values: NDArray[np.float64]) -> bool:
        left = values[self._left]
        added = False
        for (stop, arrival), wait in self._wait.items():
            still_waiting = 1 - left[stop, arrival : self._last + 1] + left[stop, arrival - 1]
            still_waiting = still_waiting[still_waiting > _VIOLATION]
            if still_waiting.sum() > values[wait] + _VIOLATION:
                self._add_row(stop, arrival, arrival + len(still_waiting) - 1)
                added = True
        return added


def earlier(variables: list[int], period: int) -> list[tuple[int, float]]:
    """Minus the variable of that period, which before the horizon is 0."""
    return [(variables[period], -1)] if period >= 0 else []


def new_counts(programme: Programme, periods: int, most: int, headway: int | None) -> list[int]:
    """Counts that never fall, and rise by at most one in a headway."""
    counts = [programme.variable(0, most, integer=False) for _ in range(periods)]
    for period, count in enumerate(counts):
        programme.require([(count, 1), *earlier(counts, period - 1)], at_least=0)
        if headway:
            programme.require([(count, 1), *earlier(counts, period - headway)], at_most=1)
    return counts


def follow(programme: Programme, here: list[int], onward: list[int], shortest: int, longest: int) -> None:
    """Each departure here is followed by one onward, within the horizon."""
    for period, count in enumerate(here):
        programme.require([(onward[period], 1), *earlier(here, period - shortest)], at_most=0)
        programme.require([(onward[min(period + longest, len(here) - 1)], 1), (count, -1)], at_least=0)
