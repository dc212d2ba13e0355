"""Searching the surrogate for settings that it expects to be good."""

import numpy as np

from sweep.tuning.proposing.encoding import Array
from sweep.tuning.proposing.surrogate import Surrogate

_TEMPERATURE = 0.25  # the loss that a nearly best value may well have, in standard deviations of a run
_SCANNED = 7  # values along a range
_NEIGHBOURS = 16
_CHANGES = 1.0  # expected in a neighbour, beside the one that it is sure to have


def descend(model: Surrogate, weights: Array, starts: Array, steps: int, rng: np.random.Generator) -> Array:
    """For each row of weights, a local search from the start that is best under it. All are searched at once."""
    scores = weights @ model.features(starts).T
    rows = starts[scores.argmin(axis=1)]
    least = scores.min(axis=1)
    everyone = np.arange(len(rows))
    chances = (model.relevance + 1 / len(model.relevance)) / 2 * max(_CHANGES, len(model.relevance) / 12)
    for _ in range(steps):
        neighbours = model.encoding.mutated(np.repeat(rows, _NEIGHBOURS, axis=0), chances, rng)
        features = model.features(neighbours).reshape(len(rows), _NEIGHBOURS, -1)
        scores = np.einsum("rnf,rf->rn", features, weights)
        best = scores.argmin(axis=1)
        is_better = scores[everyone, best] < least
        rows = np.where(is_better[:, None], neighbours[everyone * _NEIGHBOURS + best], rows)
        least = np.minimum(least, scores[everyone, best])
    return rows


class Scan:
    """Every parameter moved on its own from one setting. Where they interact little, the moves can all be made at once.

    In a space of many parameters, such a leap goes further than any number of steps that could be afforded.
    """

    def __init__(self, model: Surrogate, row: Array) -> None:
        self._model = model
        self._grids = [model.encoding.grid(name, _SCANNED) for name in model.encoding.names]
        sizes = [len(grid) for grid in self._grids]
        self._borders = np.cumsum(sizes)[:-1]
        moved = np.tile(row, (sum(sizes), 1))
        moved[np.arange(len(moved)), np.repeat(np.arange(len(row)), sizes)] = np.concatenate(self._grids)
        self._features = model.features(moved)

    def best(self, weights: Array) -> Array:
        """A setting for each row of weights."""
        return self._model.encoding.without_idle(self._lowest(weights @ self._features.T))

    def nearly_best(self, count: int, rng: np.random.Generator) -> Array:
        luck = _TEMPERATURE * np.sqrt(self._model.noise) * rng.gumbel(size=(count, len(self._features)))
        return self._model.encoding.without_idle(self._lowest(self._features @ self._model.weights - luck))

    def in_other_branches(self, weights: Array, rng: np.random.Generator) -> Array:
        """As `best`, but a choice on which others depend is changed. It may only look bad for want of their tuning."""
        return self._model.encoding.switched(self._lowest(weights @ self._features.T), rng)

    def _lowest(self, scores: Array) -> Array:
        by_parameter = zip(self._grids, np.split(scores, self._borders, axis=1), strict=True)
        return np.column_stack([grid[own.argmin(axis=1)] for grid, own in by_parameter])
