"""Settings as rows of numbers, so that a model can weigh thousands of them at once.

A range, or an ordered choice, runs from 0 to 1. Any other choice is its position in the list.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from sweep.files.values import position_of
from sweep.tuning.design.dimensions import Dimension
from sweep.tuning.design.space import Space, Values

Array = NDArray[np.float64]

TRENDS = 3  # the columns of `trends`
# The shapes of one range's effect are a slope, a bowl, and two finer ones that are less likely.
_SHAPE_SIZES = np.array([1.2, 1.2, 0.6, 0.35])
_ZERO_SIZE = 1.0  # zero often switches something off, which is no small step from a little
_STEPS = np.array([0.04, 0.12, 0.35])  # of a mutation, as shares of the range
_MOST_LEVELS = 6  # a range with no more integers than this is treated as a list of them
_BACK_TO_DEFAULT = 0.1  # the share of mutations


class Encoding:
    def __init__(self, space: Space) -> None:
        self.names = list(space.dimensions)
        self._dimensions = list(space.dimensions.values())
        self._defaults = space.defaults
        self.default_row = self.encode(space.defaults)
        self._is_choice = np.array([own.is_categorical for own in self._dimensions])
        self._choices = np.array([len(own.choices) for own in self._dimensions])
        self._levels = {
            column: np.array([_position(own, value) for value in values])
            for column, own in enumerate(self._dimensions)
            if (values := _few_values(own))
        }
        self._conditions = [
            (column, self.names.index(other), [_position(space.dimensions[other], value) for value in wanted])
            for column, name in enumerate(self.names)
            for other, wanted in space.conditions[name]
            if other in space.dimensions
        ]
        self._ranges = np.flatnonzero(~self._is_choice)
        self._from_zero = np.flatnonzero([not own.choices and own.low == 0 for own in self._dimensions])
        # One indicator for each value of each choice.
        self._indicated = np.repeat(np.arange(len(self.names)), self._choices * self._is_choice)
        self._indicated_value = np.concatenate([np.arange(count) for count in self._choices * self._is_choice])
        # For each column of `effects` and of `coordinates`, the parameter that it belongs to.
        shapes = np.repeat(self._ranges, len(_SHAPE_SIZES))
        self.effect_owners = np.concatenate([shapes, self._from_zero, self._indicated])
        self.coordinate_owners = np.concatenate([self._ranges, self._indicated])

    def encode(self, values: Values) -> Array:
        return np.array([_position(own, values[name]) for name, own in zip(self.names, self._dimensions, strict=True)])

    def decode(self, row: Array) -> Values:
        values = {}
        for name, own, position, default in zip(self.names, self._dimensions, row, self.default_row, strict=True):
            is_default = position == default and own.contains(self._defaults[name])
            values[name] = self._defaults[name] if is_default else _value(own, float(position))
        return values

    def decoded(self, name: str, position: float) -> Any:
        return _value(self._dimensions[self.names.index(name)], float(position))

    def value(self, name: str, position: float) -> Any:
        """As JSON can hold it."""
        value = self.decoded(name, position)
        return value if value is None or isinstance(value, int | float | str) else str(value)

    def grid(self, name: str, count: int) -> Array:
        """The positions of the values in its list, or of this many along its range."""
        return self._levels.get(self.names.index(name), np.linspace(0, 1, count))

    def is_list(self, name: str) -> bool:
        return self.names.index(name) in self._levels

    def effects(self, rows: Array) -> Array:
        """Features whose weighted sum is a smooth curve along each range, and a number for each choice."""
        shapes = legvander(2 * rows[:, self._ranges] - 1, len(_SHAPE_SIZES))[:, :, 1:] * _SHAPE_SIZES
        is_zero = rows[:, self._from_zero] == 0
        return np.hstack([shapes.reshape(len(rows), -1), _ZERO_SIZE * is_zero, self._indicators(rows)])

    def coordinates(self, rows: Array) -> Array:
        """Each parameter adds about 2 to the squared distance of two random settings."""
        return np.hstack([math.sqrt(12) * rows[:, self._ranges], 1.2 * self._indicators(rows)])

    def trends(self, rows: Array, hints: Array) -> Array:
        """What parameters may share: a loss in leaving the default, in going to an extreme, or in defying a hint."""
        away = np.where(self._is_choice, 0.5 * (rows != self.default_row), 2 * (rows - self.default_row) ** 2)
        extreme = 2 * (rows[:, self._ranges] - 0.5) ** 2
        hinted = rows[:, self._ranges] @ hints[self._ranges]
        return np.column_stack([away.sum(axis=1), extreme.sum(axis=1), hinted]) / math.sqrt(len(self.names))

    def mutated(self, rows: Array, chances: Array, rng: np.random.Generator) -> Array:
        """Each row changes in at least one parameter, and in each other one by its chance."""
        draws = rng.random(rows.shape) / chances
        changes = (draws < 1) | (draws == draws.min(axis=1, keepdims=True))
        moved = np.clip(rows + rng.choice(_STEPS, (len(rows), 1)) * rng.standard_normal(rows.shape), 0, 1)
        for column, levels in self._levels.items():
            moved[:, column] = rng.choice(levels, len(rows))
        moved = np.where(rng.random(rows.shape) < _BACK_TO_DEFAULT, self.default_row, moved)
        return self.without_idle(np.where(changes, moved, rows))

    def jumped(self, row: Array, rng: np.random.Generator) -> Array:
        """About half of the parameters, and all that are at their defaults for want of effect, are drawn anew."""
        drawn = rng.random(len(row))
        for column, levels in self._levels.items():
            drawn[column] = rng.choice(levels)
        is_redrawn = (rng.random(len(row)) < 0.5) | self._are_idle(row[None])[0]
        return self.without_idle(np.where(is_redrawn, drawn, row)[None])[0]

    def without_idle(self, rows: Array) -> Array:
        """A parameter whose condition fails takes its default, as it does in a run."""
        return np.where(self._are_idle(rows), self.default_row, rows)

    def _are_idle(self, rows: Array) -> NDArray[np.bool_]:
        is_idle = np.zeros(rows.shape, bool)
        for column, parent, wanted in self._conditions:
            is_idle[:, column] |= (rows[:, parent, None] != wanted).all(axis=1)
        return is_idle

    def _indicators(self, rows: Array) -> Array:
        return (rows[:, self._indicated] == self._indicated_value).astype(float)


def _few_values(dimension: Dimension) -> list[Any]:
    """All its values, if it has a list of them or only a few."""
    if dimension.whole and dimension.high - dimension.low < _MOST_LEVELS:
        return list(range(int(dimension.low), int(dimension.high) + 1))
    return list(dimension.choices)


def _position(dimension: Dimension, value: Any) -> float:
    if dimension.choices:
        position = position_of(value, dimension.choices) or 0
        return position / (len(dimension.choices) - 1) if dimension.ordered else position
    number = dimension.point(value)
    low = dimension.low
    high = dimension.high
    return math.log(number / low) / math.log(high / low) if dimension.log else (number - low) / (high - low)


def _value(dimension: Dimension, position: float) -> Any:
    if dimension.choices:
        return dimension.choices[round(position * (len(dimension.choices) - 1) if dimension.ordered else position)]
    low = dimension.low
    high = dimension.high
    number = low * (high / low) ** position if dimension.log else low + (high - low) * position
    return dimension.value(round(number) if dimension.whole else number)
