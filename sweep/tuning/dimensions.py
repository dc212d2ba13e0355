"""One parameter's range in a study, as the sampler sees it and as the solver gets it."""

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution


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

    @property
    def is_categorical(self) -> bool:
        return bool(self.choices) and not self.ordered

    @cached_property
    def distribution(self) -> BaseDistribution:
        if self.is_categorical:
            return CategoricalDistribution([self._label(choice) for choice in self.choices])
        if self.ordered:
            return IntDistribution(0, len(self.choices) - 1)
        if self.whole:
            return IntDistribution(int(self.low), int(self.high), self.log)
        return FloatDistribution(self.low, self.high, self.log)

    def value(self, point: Any) -> Any:
        """The solver's value for the sampler's. Four digits are all that a noisy race can tell apart."""
        if self.choices:
            return self.choices[int(self.distribution.to_internal_repr(point))]
        if self.whole:
            return int(point)
        digits = 3 - math.floor(math.log10(point if self.log else self.high - self.low))
        return min(max(round(float(point), digits), self.low), self.high)

    def point(self, value: Any) -> Any:
        """The nearest that the sampler can express, since a default may lie outside the range."""
        if self.choices:
            position = self.choices.index(value) if value in self.choices else 0
            return position if self.ordered else self._label(self.choices[position])
        number = min(max(value, self.low), self.high) if isinstance(value, int | float) else self.high
        return int(number) if self.whole else float(number)

    def at_random(self, rng: random.Random) -> Any:
        if self.choices:
            return self.choices[int(rng.random() * len(self.choices))]
        high, share = self.high + self.whole, rng.random()
        return self.value(self.low * (high / self.low) ** share if self.log else self.low + (high - self.low) * share)

    def contains(self, value: Any) -> bool:
        return (
            value in self.choices if self.choices else isinstance(value, int | float) and self.low <= value <= self.high
        )

    @staticmethod
    def _label(choice: Any) -> Any:
        return choice if choice is None or isinstance(choice, bool | int | float | str) else str(choice)
