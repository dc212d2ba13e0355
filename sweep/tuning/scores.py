"""Differences between two candidates, on a scale that every instance shares."""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Hashable

FAILURE = 3.0  # as a scaled difference: what ten typical ones come to
_REMEMBERED = 15


class Scales:
    """An instance's unit is the median of its recent differences that were not ties.

    That needs no sign, zero or size of the objective, and shrinks as the candidates grow alike.
    """

    def __init__(self) -> None:
        self._recent: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._units: dict[Hashable, float] = {}

    def observe(self, instance: Hashable, loss: float, other: float) -> None:
        if 0 < abs(loss - other) < math.inf:
            self._recent[instance].append(abs(loss - other))
            self._units[instance] = statistics.median(self._recent[instance])

    def difference(self, instance: Hashable, loss: float, other: float) -> float:
        """Damped, so that one wild run cannot outweigh many."""
        if loss == other:
            return 0.0
        if math.isinf(change := loss - other):
            return math.copysign(FAILURE, change)
        return max(-FAILURE, min(FAILURE, math.asinh(change / self._units.get(instance, abs(change)))))


def more_failures(own: dict[int, float], other: dict[int, float]) -> int:
    """On the pairs that both have met."""
    return sum((loss == math.inf) - (other[pair] == math.inf) for pair, loss in own.items() if pair in other)
