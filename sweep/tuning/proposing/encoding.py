"""Settings as rows of numbers, so that a model can weigh thousands of them at once.

A range, or an ordered choice, runs from 0 to 1. Any other choice is its position in the list.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.programs.runners.solver import RunnerSolver
from sweep.tuning.design.conditions import Condition, file_conditions
from sweep.tuning.design.dimensions import Dimension
from sweep.tuning.design.space import Space, Values

Array = NDArray[np.float64]

TRENDS = 3  # the columns of `trends`
# The shapes of one range's effect are a slope, a bowl, and two finer ones that are less likely.
_SHAPE_SIZES = np.array([1.2, 1.2, 0.6, 0.35])
_ZERO_SIZE = 1.0  # zero often switches something off, which is no small step from a little
_STEPS = np.array([0.04, 0.12, 0.35])  # of a mutation, as shares of the range
_MOST_LEVELS = 6  # a range with no more integers than this is treated as a list of them
_FINENESS = 120  # the steps along a range at which conditions are tested
_BACK_TO_DEFAULT = 0.1  # the share of mutations


class Encoding:
    def __init__(
        self,
        dimensions: Mapping[str, Dimension],
        defaults: Values,
        conditions: Iterable[Condition] = (),
    ) -> None:
        """`defaults` also has the held parameters that the conditions name."""
        self.names = list(dimensions)
        self._dimensions = list(dimensions.values())
        self.defaults = defaults
        self._conditions = [(self.names.index(own.parameter), own) for own in conditions if own.parameter in dimensions]
        self._conditional = {own.parameter for _, own in self._conditions}
        self._holds: dict[tuple[int, bytes], bool] = {}  # by the condition's number and the positions that decide it
        self._mixer = np.random.default_rng(0).random(len(dimensions))  # turns unlike rows into unlike numbers
        self.default_row = self.encode(defaults)
        self._is_choice = np.array([own.is_categorical for own in self._dimensions])
        self._choices = np.array([len(own.choices) for own in self._dimensions])
        self._levels = {
            column: np.array([own.position(value) for value in values])
            for column, own in enumerate(self._dimensions)
            if (values := _few_values(own))
        }
        self._listed = np.array(list(self._levels), int)
        self._level_counts = np.array([len(own) for own in self._levels.values()], int)
        self._all_levels = np.concatenate([[], *self._levels.values()])
        self._ranges = np.flatnonzero(~self._is_choice)
        self._from_zero = np.flatnonzero([not own.choices and own.low == 0 for own in self._dimensions])
        # One indicator for each value of each choice.
        self._indicated = np.repeat(np.arange(len(self.names)), self._choices * self._is_choice)
        self._indicated_value = np.concatenate([np.arange(count) for count in self._choices * self._is_choice])
        # For each column of `effects` and of `coordinates`, the parameter that it belongs to.
        shapes = np.repeat(self._ranges, len(_SHAPE_SIZES))
        self.effect_owners = np.concatenate([shapes, self._from_zero, self._indicated])
        self.coordinate_owners = np.concatenate([self._ranges, self._indicated])

    @classmethod
    def of(cls, space: Space) -> "Encoding":
        solver = space.baseline.solver.solver
        of_a_file = file_conditions(solver.space) if isinstance(solver, RunnerSolver) else ()
        return cls(space.dimensions, dict(space.baseline.params), [*space.conditions, *of_a_file])

    def encode(self, values: Values) -> Array:
        return np.array([self._position(name, own, values[name]) for name, own in self._named()])

    def decode(self, row: Array) -> Values:
        values = {}
        for (name, own), position, default in zip(self._named(), row.tolist(), self.default_row.tolist(), strict=True):
            is_default = position == default and own.contains(self.defaults[name])
            values[name] = self.defaults[name] if is_default else own.at(position)
        return values

    def undone(self, values: Values, names: Sequence[str]) -> Array:
        """A row for each of these parameters, with it alone back at its default."""
        rows = np.tile(self.encode(values), (len(names), 1))
        columns = [self.names.index(name) for name in names]
        rows[np.arange(len(names)), columns] = self.default_row[columns]
        return self.without_idle(rows)

    def decoded(self, name: str, position: float) -> Any:
        return self._dimensions[self.names.index(name)].at(float(position))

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
        line = 2 * rows[:, self._ranges] - 1
        square = line * line
        legendre = line, 1.5 * square - 0.5, (2.5 * square - 1.5) * line, (4.375 * square - 3.75) * square + 0.375
        shapes = np.stack(legendre, axis=2) * _SHAPE_SIZES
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
        moved = np.clip(
            rows + _STEPS[rng.integers(len(_STEPS), size=(len(rows), 1))] * rng.standard_normal(rows.shape), 0, 1
        )
        moved[:, self._listed] = self._any_levels(len(rows), rng)
        moved = np.where(rng.random(rows.shape) < _BACK_TO_DEFAULT, self.default_row, moved)
        return self.without_idle(np.where(changes, moved, rows))

    def jumped(self, row: Array, rng: np.random.Generator) -> Array:
        """About half of the parameters, and all that are at their defaults for want of effect, are drawn anew."""
        drawn = rng.random(len(row))
        drawn[self._listed] = self._any_levels(1, rng)[0]
        is_redrawn = (rng.random(len(row)) < 0.5) | self._are_idle(row[None])[0]
        return self.without_idle(np.where(is_redrawn, drawn, row)[None])[0]

    def switched(self, rows: Array, rng: np.random.Generator) -> Array:
        """Each row with another value for one of the choices that conditions name. No rows if there are none."""
        named = {name for _, condition in self._conditions for name in condition.names}
        columns = [column for column in self._levels if self.names[column] in named]
        rows = rows.copy() if columns else rows[:0]
        for row in rows:
            levels = self._levels[column := rng.choice(columns)]
            row[column] = rng.choice(levels[levels != row[column]])
        return self.without_idle(rows)

    def without_idle(self, rows: Array) -> Array:
        """A parameter whose condition fails takes its default, as it does in a run."""
        return np.where(self._are_idle(rows), self.default_row, rows)

    def _any_levels(self, count: int, rng: np.random.Generator) -> Array:
        """Rows of random positions for the parameters that have a list of them."""
        drawn = rng.random((count, len(self._listed))) * self._level_counts
        return self._all_levels[drawn.astype(int) + np.cumsum(self._level_counts) - self._level_counts]

    def _are_idle(self, rows: Array) -> NDArray[np.bool_]:
        is_idle = np.zeros(rows.shape, bool)
        for number, (column, condition) in enumerate(self._conditions):
            deciding = [self.names.index(name) for name in condition.names if name in self.names]
            steps = np.round(rows[:, deciding] * _FINENESS)
            _, firsts, cases = np.unique(steps @ self._mixer[deciding], return_index=True, return_inverse=True)
            holds = np.array([self._does_hold(number, deciding, steps[first]) for first in firsts], bool)
            is_idle[:, column] |= ~holds[cases]
        return is_idle

    def _does_hold(self, number: int, columns: Sequence[int], steps: Array) -> bool:
        if (case := (number, steps.tobytes())) not in self._holds:
            names = [self.names[column] for column in columns]
            values = {name: self.decoded(name, step / _FINENESS) for name, step in zip(names, steps, strict=True)}
            self._holds[case] = self._conditions[number][1].holds(self.defaults | values)
        return self._holds[case]

    def _named(self) -> Iterator[tuple[str, Dimension]]:
        return zip(self.names, self._dimensions, strict=True)

    def _position(self, name: str, dimension: Dimension, value: Any) -> float:
        """An inactive parameter of irace or SMAC has no value. It stands at its default, or else in the middle."""
        if value is None and name in self._conditional and not dimension.contains(None):
            value = dimension.at(0.5) if self.defaults[name] is None else self.defaults[name]
        return dimension.position(value)

    def _indicators(self, rows: Array) -> Array:
        return (rows[:, self._indicated] == self._indicated_value).astype(float)


def _few_values(dimension: Dimension) -> list[Any]:
    """All its values, if it has a list of them or only a few."""
    if dimension.whole and dimension.high - dimension.low < _MOST_LEVELS:
        return list(range(int(dimension.low), int(dimension.high) + 1))
    return list(dimension.choices)
