"""What the surrogate has learnt of the parameters, for a study's record. None of it bears on the verdict."""

import itertools
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from sweep.analyse.statistics import evenly_spaced
from sweep.analyse.wording import CANNOT_TELL, DROP, KEEP
from sweep.tuning.encoding import Array
from sweep.tuning.operators import PREFIX, Record, usual_weight
from sweep.tuning.space import Space, Values
from sweep.tuning.surrogate import Surrogate

_SAMPLE = 300  # candidates
_BACKGROUND = 30  # of those, over which the other parameters are averaged
_SHOWN = 6  # parameters
_GRID = 9  # values along a range
_CLEAR = 3.0  # standard errors, which allows for some dozens of operators


class Insights:
    def __init__(self, space: Space, model: Surrogate) -> None:
        rows = model.rows
        self._space, self._model, self._encoding = space, model, model.encoding
        sample = evenly_spaced(len(rows), _SAMPLE)
        self._rows, self._residuals = rows[sample], model.residuals[sample]

    @cached_property
    def _shown(self) -> list[str]:
        return sorted(self.importance, key=lambda name: -self.importance[name])[:_SHOWN]

    def landscape(self, winner: Values) -> dict[str, Any] | None:
        """For the figures: the important parameters, and a sample of the candidates. Scores are against the winner."""
        if not self._shown:
            return None
        row = self._encoding.encode(winner)
        origin = self._model.predict(row[None])[0]
        parameters = []
        for name in self._shown:
            column, grid = self._encoding.names.index(name), self._encoding.grid(name, _GRID)
            parameters.append(
                {
                    "name": name,
                    "is_list": self._encoding.is_list(name),
                    "grid": _rounded(grid),
                    "values": [self._encoding.value(name, position) for position in grid],
                    "effect": _rounded(self._mean_scores([name]) - origin),
                    "candidates": _rounded(self._rows[:, column]),
                    "default": _rounded(self._encoding.default_row[column]),
                    "winner": _rounded(row[column]),
                }
            )
        expected = self._model.predict(self._rows) - origin
        scores = {"expected": _rounded(expected), "scores": _rounded(expected + self._residuals)}
        return {"parameters": parameters, **scores, "interaction": self._interaction(origin)}

    def _interaction(self, origin: float) -> dict[str, Any] | None:
        """The two important parameters whose joint effect differs most from the sum of their own."""
        pairs = itertools.combinations(range(len(self._shown)), 2)
        grids = {pair: self._mean_scores([self._shown[index] for index in pair]) for pair in pairs}
        if not grids:
            return None
        pair = max(grids, key=lambda pair: _interaction_variance(grids[pair]))
        share = _interaction_variance(grids[pair]) / (float(grids[pair].var()) or 1)
        return {"between": list(pair), "scores": _rounded(grids[pair] - origin), "share": round(share, 3)}

    def carried(self, values: Values) -> dict[str, float]:
        """By how much the expected score rises if one of these values goes back to its default."""
        defaults = self._space.defaults
        return {
            name: self._contrast(values | {name: defaults[name]}, values)[0] for name in self._space.changes(values)
        }

    def operators(self, values: Values, records: Mapping[str, Record]) -> list[dict[str, Any]]:
        """For each operator, whether these values are clearly better with it or without it."""
        return [
            {"operator": name.removeprefix(PREFIX), "advice": self._advice(values, name), **record._asdict()}
            for name, record in records.items()
        ]

    def _advice(self, values: Values, name: str) -> str:
        if not self._space.dimensions[name].contains(0):
            return CANNOT_TELL
        off, usual = values | {name: 0}, values | {name: usual_weight(self._space, name)}
        loss, error = self._contrast(off, values if values[name] else usual)
        if loss > _CLEAR * error:
            return KEEP
        # The winner's own weight may be all but zero, and then only the usual one shows the harm.
        usual_loss, usual_error = self._contrast(off, usual)
        return DROP if loss <= error and usual_loss < -_CLEAR * usual_error else CANNOT_TELL

    def _contrast(self, values: Values, other: Values) -> tuple[float, float]:
        rows = self._encoding.without_idle(np.array([self._encoding.encode(one) for one in (values, other)]))
        means, errors = self._model.contrasts(rows[:1], rows[1:])
        return float(means[0]), float(errors[0])

    @cached_property
    def importance(self) -> dict[str, float]:
        """How far the expected scores move when the candidates swap their values of a parameter. Shares sum to 1."""
        rng, expected = np.random.default_rng(0), self._model.predict(self._rows)
        moves = {}
        for column, name in enumerate(self._encoding.names):
            swapped = self._rows.copy()
            swapped[:, column] = rng.permutation(swapped[:, column])
            moves[name] = float(np.mean((self._model.predict(self._encoding.without_idle(swapped)) - expected) ** 2))
        total = sum(moves.values())
        return {name: round(move / total, 6) for name, move in moves.items()} if total else {}

    def _mean_scores(self, names: list[str]) -> Array:
        """An axis for each of these parameters. The others are as in the candidates."""
        grids = [self._encoding.grid(name, _GRID) for name in names]
        columns = [self._encoding.names.index(name) for name in names]
        background = self._rows[:: max(1, len(self._rows) // _BACKGROUND)]
        cells = np.array(list(itertools.product(*grids)))
        rows = np.tile(background, (len(cells), 1))
        rows[:, columns] = np.repeat(cells, len(background), axis=0)
        return self._model.predict(self._encoding.without_idle(rows)).reshape(*map(len, grids), -1).mean(axis=-1)


def _rounded(numbers: Any) -> Any:
    return np.round(numbers, 4).tolist()


def _interaction_variance(grid: Array) -> float:
    return float((grid - grid.mean(axis=0) - grid.mean(axis=1, keepdims=True)).var())
