"""Losses as scores, on a scale that all instances share whatever the size and the sign of their objectives."""

import math
import sys
from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from statistics import fmean, median, median_low
from typing import NamedTuple

from sweep.campaign.loss.losses import Loss
from sweep.tuning.design.rules import Rules

_LINEAR = 1.5  # scores beyond this are damped
_LARGEST = 1e6  # before that
_SPREAD = 1.4  # the typical difference between two runs, in typical distances from the middle one
_REMEMBERED = 40  # runs on each instance
_TIE_BREAK = 0.01  # the weight of a second objective, once the first has differed anywhere


class Scale(NamedTuple):
    centre: float
    spread: float  # 0 while all values are equal

    @classmethod
    def of(cls, values: Sequence[float], is_plain: bool = False) -> "Scale":
        """A plain mean is decided by its few large values, so they set its spread."""
        centre = median_low(values)
        distances = [abs(value - centre) for value in values if value != centre] or [0]
        return cls(centre, _SPREAD * (fmean(distances) if is_plain else median(distances)))


def damped(score: float) -> float:
    return _LINEAR * math.asinh(max(-_LARGEST, min(_LARGEST, score)) / _LINEAR)


class Scales:
    """The scale of one objective on each instance, from the latest runs. It shrinks as the candidates grow alike.

    Under the plain mean all instances have one unit. Otherwise the objectives' logarithms have, but an instance on
    which they spread widely gets a larger one. Without logarithms, as when objectives cross zero, each has its own.
    """

    def __init__(self, is_plain: bool, rules: Rules) -> None:
        self._is_plain = is_plain
        self._rules = rules
        self._recent: dict[Hashable, deque[float]] = defaultdict(lambda: deque(maxlen=_REMEMBERED))
        self._scales: dict[Hashable, Scale] = {}
        self._sign: float | None = None  # that all values have had; 0 if they have no logarithms
        self.usual = 0.0  # the spread

    def observe(self, instance: Hashable, value: float) -> None:
        self._recent[instance].append(value)
        sign = math.copysign(1, value) if value and not self._is_plain else 0
        before = self._sign
        self._sign = sign if before in (None, sign) else 0
        for one in [instance] if before == self._sign else self._recent:
            self._scales[one] = Scale.of(list(map(self._transformed, self._recent[one])), self._is_plain)
        spreads = [scale.spread for scale in self._scales.values() if scale.spread] or [0]
        self.usual = fmean(spreads) if self._is_plain else median(spreads)

    def score(self, instance: Hashable, value: float) -> float:
        """Its distance from the middle run on its instance, in typical differences."""
        centre, spread = self._scales[instance]
        unit = spread
        if self._is_plain:
            unit = self.usual
        elif self._sign:
            unit = max(self.usual, spread / self._rules.widest_instance)
        return (self._transformed(value) - centre) / (unit or self.usual or 1)

    def change(self, instance: Hashable, value: float, other: float) -> float:
        """In a unit that lasts: a log ratio, or else that of the objective on a usual instance."""
        if self._sign or self._is_plain:
            return self._transformed(value) - self._transformed(other)
        return (self.score(instance, value) - self.score(instance, other)) * self.usual

    def _transformed(self, value: float) -> float:
        return self._sign * math.log(max(self._sign * value, sys.float_info.min)) if self._sign else value


class Scores:
    """Of both objectives. The second only breaks ties, unless the first has tied in every run."""

    def __init__(self, is_plain: bool, rules: Rules) -> None:
        self._is_plain = is_plain
        self._first = Scales(is_plain, rules)
        self._second = Scales(is_plain, rules)

    @property
    def usual(self) -> float:
        """The typical difference between two runs, in the unit of `change`."""
        return self._first.usual or self._second.usual

    def observe(self, instance: Hashable, loss: Loss) -> None:
        self._first.observe(instance, loss.first)
        if loss.second is not None:
            self._second.observe(instance, loss.second)

    def score(self, instance: Hashable, loss: Loss) -> float:
        """For the surrogate, which a few very bad runs must not rule."""
        return damped(self._first.score(instance, loss.first)) + self._tie_break(instance, loss)

    def difference(self, instance: Hashable, loss: Loss, other: Loss) -> float:
        if loss.first == other.first:
            has_second = loss.second is not None and other.second is not None
            return self._tie_break(instance, loss) - self._tie_break(instance, other) if has_second else 0
        own = self._first.score(instance, loss.first)
        others = self._first.score(instance, other.first)
        return own - others if self._is_plain else damped(own) - damped(others)

    def change(self, instance: Hashable, loss: Loss, other: Loss) -> float:
        """Their difference, neither damped nor scaled down, for Optuna."""
        if loss.first == other.first:
            return self.difference(instance, loss, other) * self.usual
        return self._first.change(instance, loss.first, other.first)

    def _tie_break(self, instance: Hashable, loss: Loss) -> float:
        if loss.second is None:
            return 0
        return (_TIE_BREAK if self._first.usual else 1) * damped(self._second.score(instance, loss.second))
