"""A smooth effect for each parameter, fitted to all candidates at once.

One candidate's few runs say little. Summed over all who share a value, they say which values are good.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.tuning.dimensions import Dimension
from sweep.tuning.space import Space, Values

FEWEST_CANDIDATES = 10
_BUMPS, _BUMP_WIDTH = np.linspace(-0.25, 1.25, 7), 0.45  # along a range that runs from 0 to 1
# Variances are in units of one run's noise.
_PRIOR_VARIANCE = 30  # of all the effects together
_MISFIT = 0.3  # what interactions add, however many runs a candidate has
_DARING = 0.7  # 1 would be Thompson sampling


class Scored(NamedTuple):
    values: Values
    score: float
    runs: int


class Surrogate:
    """Bayesian linear regression on bumps along each range, and on each choice."""

    def __init__(self, space: Space, history: Sequence[Scored]) -> None:
        self._space = space
        self._seen = {name: [one.values[name] for one in history] for name in space.dimensions}
        blocks = [_features(dimension, self._seen[name]) for name, dimension in space.dimensions.items()]
        self._centres = [block.mean(axis=0) for block in blocks]
        features = np.hstack([block - centre for block, centre in zip(blocks, self._centres, strict=True)])
        scores = np.array([one.score for one in history])
        trust = 1 / (_MISFIT + 1 / np.array([max(one.runs, 1) for one in history]))
        scores = scores - np.average(scores, weights=trust)
        precision = (features.T * trust) @ features + np.eye(features.shape[1]) * len(blocks) / _PRIOR_VARIANCE
        self._weights = np.linalg.solve(precision, (features.T * trust) @ scores)
        self._root = np.linalg.cholesky(precision).T
        self._spread = float(np.sqrt(np.mean(trust * (scores - features @ self._weights) ** 2)))

    def best(self, rng: np.random.Generator | None = None) -> Values:
        """Each parameter at its best value: by the mean fit, or by one drawn from those that the data allow."""
        weights = self._weights
        if rng:
            weights = weights + _DARING * self._spread * np.linalg.solve(self._root, rng.standard_normal(len(weights)))
        values, start = {}, 0
        for (name, dimension), centre in zip(self._space.dimensions.items(), self._centres, strict=True):
            options = list(dict.fromkeys(self._seen[name])) if not dimension.choices else list(dimension.choices)
            effects = _features(dimension, options) @ weights[start : start + len(centre)]
            values[name], start = options[int(effects.argmin())], start + len(centre)
        return values

    def predict(self, values: Values) -> float:
        blocks = [
            _features(d, [values[name]])[0] - c
            for (name, d), c in zip(self._space.dimensions.items(), self._centres, strict=True)
        ]
        return float(np.hstack(blocks) @ self._weights)


def _features(dimension: Dimension, values: Sequence[Any]) -> NDArray[np.float64]:
    points = [dimension.point(value) for value in values]
    if dimension.is_categorical:
        return 0.5 * np.array([[point == dimension.point(choice) for choice in dimension.choices] for point in points])
    low, high = (0, len(dimension.choices) - 1) if dimension.ordered else (dimension.low, dimension.high)
    scale = np.log if dimension.log else np.asarray
    positions = (scale(points) - scale(low)) / (scale(high) - scale(low))
    return np.exp(-(((positions[:, None] - _BUMPS) / _BUMP_WIDTH) ** 2))
