"""Differences between two candidates, on a scale that every instance shares."""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence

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

    def differences(
        self, instances: Sequence[Hashable], losses: Sequence[float], others: Sequence[float]
    ) -> list[float]:
        """Damped, so that one wild run cannot outweigh many."""
        return [
            0.0
            if loss == other
            else max(-FAILURE, min(FAILURE, math.asinh((loss - other) / self._units.get(instance, _size(loss, other)))))
            for instance, loss, other in zip(instances, losses, others, strict=False)
        ]


def _size(loss: float, other: float) -> float:
    return abs(loss - other) if math.isfinite(loss - other) else 1.0


def failures(losses: Sequence[float]) -> int:
    return losses.count(math.inf)
