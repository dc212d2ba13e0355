"""Differences between two candidates, on a scale that every instance shares."""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Hashable
from typing import NamedTuple

FAILURE = 3.0  # as a scaled difference: what ten typical ones come to
_REMEMBERED = 15
_TIE_BREAK = 0.01


class Loss(NamedTuple):
    first: float
    second: float = 0  # decides where the first are equal


FAILED = Loss(math.inf)


class Scales:
    """An instance's unit is the median of its recent differences that were not ties.

    That needs no sign, zero or size of the objective, and shrinks as the candidates grow alike.
    """

    def __init__(self) -> None:
        self._recent: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._units: dict[Hashable, float] = {}
        self._first_varies = False

    def observe(self, instance: Hashable, loss: Loss, other: Loss) -> None:
        level = int(loss.first == other.first)
        if 0 < (size := abs(loss[level] - other[level])) < math.inf:
            self._first_varies |= level == 0
            self._recent[instance, level].append(size)
            self._units[instance, level] = statistics.median(self._recent[instance, level])

    def difference(self, instance: Hashable, loss: Loss, other: Loss) -> float:
        """Damped, so that one wild run cannot outweigh many. A second objective counts for little beside the first."""
        if loss == other:
            return 0.0
        level = int(loss.first == other.first)
        if math.isinf(change := loss[level] - other[level]):
            return math.copysign(FAILURE, change)
        scaled = max(-FAILURE, min(FAILURE, math.asinh(change / self._units.get((instance, level), abs(change)))))
        return _TIE_BREAK * scaled if level and self._first_varies else scaled


def more_failures(own: dict[int, Loss], other: dict[int, Loss]) -> int:
    """On the pairs that both have met."""
    return sum((loss == FAILED) - (other[pair] == FAILED) for pair, loss in own.items() if pair in other)
