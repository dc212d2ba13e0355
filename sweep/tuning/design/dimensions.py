"""One parameter's range in a study, as the sampler sees it and as the solver gets it."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from sweep.files.values import is_among, position_of


@dataclass(frozen=True)
class Dimension:
    """Numbers from `low` to `high`, or one of `choices`, which may be `ordered`."""

    low: float = 0
    high: float = 0
    log: bool = False
    whole: bool = False
    choices: Sequence[Any] = ()
    ordered: bool = False
    when: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, distribution: Any) -> "Dimension":
        """From one of Optuna's."""
        if isinstance(distribution, CategoricalDistribution):
            return cls(choices=distribution.choices)
        return cls(distribution.low, distribution.high, distribution.log, isinstance(distribution, IntDistribution))

    @property
    def is_categorical(self) -> bool:
        return bool(self.choices) and not self.ordered

    @cached_property
    def distribution(self) -> BaseDistribution:
        if self.is_categorical:
            return CategoricalDistribution(self._labels)
        if self.ordered:
            return IntDistribution(0, len(self.choices) - 1)
        if self.whole:
            return IntDistribution(int(self.low), int(self.high), self.log)
        return FloatDistribution(self.low, self.high, self.log)

    def described(self) -> list[Any]:
        """All that defines it, as JSON can hold it."""
        when = {other: list(map(repr, wanted)) for other, wanted in self.when.items()}
        return [self.low, self.high, self.log, self.whole, list(map(repr, self.choices)), self.ordered, when]

    def value(self, point: Any) -> Any:
        """The solver's value for the sampler's. Four digits are all that a noisy race can tell apart."""
        if self.choices:
            return self.choices[int(self.distribution.to_internal_repr(point))]
        if self.whole:
            return int(point)
        return min(max(round(float(point), self._decimals(point)), self.low), self.high)

    def resolution(self, number: float) -> float:
        """The distance between neighbouring values of a range, near this one."""
        return 1 if self.whole else 10.0 ** -self._decimals(number)

    def _decimals(self, number: float) -> int:
        return 3 - math.floor(math.log10(number if self.log else self.high - self.low))

    def point(self, value: Any) -> Any:
        """The nearest that the sampler can express, since a default may lie outside the range."""
        if self.choices:
            position = position_of(value, self.choices) or 0
            return position if self.ordered else self._labels[position]
        number = min(max(value, self.low), self.high) if isinstance(value, int | float) else self.high
        return int(number) if self.whole else float(number)

    def position(self, value: Any) -> float:
        """From 0 to 1 along a range or an ordered choice. That of any other choice is its place in the list."""
        if self.choices:
            place = position_of(value, self.choices) or 0
            return place / (len(self.choices) - 1) if self.ordered else place
        number = self.point(value)
        low = self.low
        return math.log(number / low) / math.log(self.high / low) if self.log else (number - low) / (self.high - low)

    def at(self, position: float) -> Any:
        """The value with this position."""
        if self.choices:
            return self.choices[round(position * (len(self.choices) - 1) if self.ordered else position)]
        low = self.low
        number = low * (self.high / low) ** position if self.log else low + (self.high - low) * position
        return self.value(round(number) if self.whole else number)

    def at_random(self, rng: random.Random) -> Any:
        if self.choices:
            return self.choices[int(rng.random() * len(self.choices))]
        high = self.high + self.whole
        share = rng.random()
        return self.value(self.low * (high / self.low) ** share if self.log else self.low + (high - self.low) * share)

    def contains(self, value: Any) -> bool:
        if self.choices:
            return is_among(value, self.choices)
        return isinstance(value, int | float) and self.low <= value <= self.high

    @cached_property
    def _labels(self) -> list[Any]:
        """What Optuna knows the choices by. It would take 0 for false."""
        labels = [one if one is None or isinstance(one, bool | int | float | str) else str(one) for one in self.choices]
        return labels if len(set(labels)) == len(labels) else list(map(repr, self.choices))
