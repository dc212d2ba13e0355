"""Differences between two candidates: the changes that the verdict averages, in units of a typical one."""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Sequence

from sweep.campaign.config.reading import Average
from sweep.campaign.loss.losses import FAILED, Loss
from sweep.verdict.judging import NO_RATIO
from sweep.verdict.study_record import (
    FAILED_SCORE,
)

_WORST_SOLVED = 2.9  # what a mean of nine typical differences comes to
_REMEMBERED = 60
_TIE_BREAK = 0.01


class Scales:
    """All instances share one unit, so that the mean of the differences is the verdict's average but for a factor.

    The unit is the typical size of the recent changes that were not ties, and shrinks as the candidates grow alike.
    """

    def __init__(self, average: Average) -> None:
        self._average = average
        # By whether the runs are a screening's, and by the objective that decides.
        self._recent: dict[tuple[bool, int], deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._units: dict[tuple[bool, int], float] = {}
        self._first_varies = False

    def observe(self, loss: Loss, other: Loss, screening: bool) -> None:
        if FAILED in (loss, other):
            return
        level, change = self._change(loss, other)
        if not change:
            return
        self._first_varies |= level == 0
        recent = self._recent[screening, level]
        recent.append(abs(change))
        # A plain mean is decided by its few large changes, so they must set the unit.
        typical = statistics.fmean if self._average == "plain" else statistics.median
        self._units[screening, level] = typical(recent)

    def difference(self, loss: Loss, other: Loss, screening: bool = False) -> float:
        """A second objective counts for little beside the first."""
        if loss == other:
            return 0.0
        if FAILED in (loss, other):
            return FAILED_SCORE if loss == FAILED else -FAILED_SCORE
        level, change = self._change(loss, other)
        scaled = change / (self._units.get((screening, level)) or abs(change) or 1)
        return _TIE_BREAK * _damped(scaled) if level and self._first_varies else scaled

    def _change(self, loss: Loss, other: Loss) -> tuple[int, float]:
        """Which objective decides, and its change. The log ratio is that of `log_ratios`, for single numbers."""
        if loss.first == other.first:
            return 1, 0 if loss.second is None or other.second is None else loss.second - other.second
        difference = loss.first - other.first
        if self._average == "plain":
            return 0, difference
        ratio = loss.first / other.first if other.first else 0
        return 0, math.copysign(math.log(ratio) if 0 < ratio < math.inf else NO_RATIO, difference)


def cautious_mean(differences: Sequence[float], pessimism: float) -> float:
    """Damped, so that one very bad candidate does not rule the proposer's model, and with one imagined extra run."""
    count = len(differences)
    total = count * _damped(sum(differences) / count) if count else 0
    return (total + pessimism) / (count + 1)


def ordered_mean(differences: Sequence[float]) -> float:
    """Damped too, and below the score of a failure, but never cut off."""
    mean = math.asinh(statistics.fmean(differences))
    return mean if mean <= FAILED_SCORE - 1 else FAILED_SCORE - 1 / (mean - FAILED_SCORE + 2)


def _damped(difference: float) -> float:
    return max(-_WORST_SOLVED, min(_WORST_SOLVED, math.asinh(difference)))


def more_failures(own: dict[int, Loss], other: dict[int, Loss]) -> int:
    """On the pairs that both have met."""
    return sum((loss == FAILED) - (other[pair] == FAILED) for pair, loss in own.items() if pair in other)
