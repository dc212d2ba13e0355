"""A model of all the runs of a race. One candidate's few runs say little, but together they say which values are good.

It is a Bayesian linear regression. A run's score is the sum of an effect of each parameter, of interactions at two
scales, and of its instance and its seed. How large each of those parts may be is learnt from the runs too, by
MacKay's (1992) updates, so parameters that do nothing fade from the model.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from threadpoolctl import ThreadpoolController

from sweep.tuning.proposing.encoding import TRENDS, Array, Encoding
from sweep.verdict.statistics import evenly_spaced

_CENTRES = 100  # of the bumps that stand for interactions, at each scale
_WIDE = 0.9  # a bump's width, against the whole space
_NARROW = 0.7  # and against the spread of the latest settings
_EVEN_SHARE = 0.1  # of the relevance, which every parameter gets whatever the runs say
_LEAST_SPREAD = 0.1
# Of the scores' variance: the trends, the wide bumps, the narrow bumps, the pairs and the instances.
_USUAL_SHARES = np.array([1, 0.1, 0.05, 0.05, 1])
_SMALLEST = 2.0  # the usual size of an effect, in squared standard errors: a smaller one cannot be ruled out
_LEAST_NOISE = 1e-3  # as a share of the scores' variance
MISFIT = 0.03  # what the model gets wrong about a candidate however many runs it has, in units of the noise
_LEAST_VARIANCE = 1e-6  # for when all runs tie
_UPDATES = 2  # of the sizes, in each fit
_JITTER = 1e-4  # keeps the kernel of nearly equal centres invertible
_POWER = 0.75  # below 1, so that a parameter's early luck does not crowd out the others


_Function = TypeVar("_Function", bound=Callable[..., Any])


def on_one_thread(function: _Function) -> _Function:
    """The number of threads changes the last digits of large sums, and so in the end the course of a study."""
    return ThreadpoolController().wrap(limits=1, user_api="blas")(function)


class Observations(NamedTuple):
    """`rows` has a row for each candidate, the oldest first. The others have a number for each run."""

    rows: Array
    candidates: NDArray[np.int_]
    instances: NDArray[np.int_]
    pairs: NDArray[np.int_]
    scores: Array


class _Bumps:
    """Nyström's features of a Gaussian kernel."""

    def __init__(self, centres: Array, width: float) -> None:
        self.count = len(centres)
        self._width = width
        self._centres = centres / width
        kernel = self._kernel(centres) + _JITTER * np.eye(len(centres))
        self._whitening = linalg.solve_triangular(np.linalg.cholesky(kernel), np.eye(len(centres)), lower=True).T

    def features(self, points: Array) -> Array:
        return self._kernel(points) @ self._whitening

    def slopes(self, points: Array, weights: Array) -> Array:
        terms = self._kernel(points) * (self._whitening @ weights)
        return (terms @ self._centres - terms.sum(axis=1, keepdims=True) * points / self._width) / self._width

    def _kernel(self, points: Array) -> Array:
        points = points / self._width
        lengths = (points**2).sum(axis=1)[:, None] + (self._centres**2).sum(axis=1)
        return np.exp(points @ self._centres.T - lengths / 2)


class _Equations:
    """The weighted least squares of the runs. Its columns are the features, then the pairs, then the instances."""

    def __init__(self, features: Array, seen: Observations) -> None:
        self._features = features - features.mean(axis=0)
        self._seen = seen
        self._scores = seen.scores - seen.scores.mean()
        self.trust = 1 / (1 + MISFIT * (np.bincount(seen.candidates)[seen.candidates] - 1))
        self._offsets = sparse.hstack([_indicators(seen.pairs), _indicators(seen.instances)], format="csr")
        by_candidate = _indicators(seen.candidates).T.multiply(self.trust).tocsr()
        by_offset = self._offsets.T.multiply(self.trust).tocsr()
        own = (self._features.T * np.bincount(seen.candidates, self.trust)) @ self._features
        mixed = (by_candidate @ self._offsets).T @ self._features
        self.gram = np.block([[own, mixed.T], [mixed, (by_offset @ self._offsets).toarray()]])
        self.moments = np.concatenate([self._features.T @ (by_candidate @ self._scores), by_offset @ self._scores])

    def residuals(self, weights: Array) -> Array:
        own, offsets = np.split(weights, [self._features.shape[1]])
        return self._scores - (self._features @ own)[self._seen.candidates] - self._offsets @ offsets


def _indicators(groups: NDArray[np.int_]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))


def _evenly(points: Array) -> Array:
    return points[evenly_spaced(len(points), _CENTRES)]


class Surrogate:
    """Each fit starts from the sizes that the one before has learnt."""

    def __init__(self, encoding: Encoding, seen: Observations, hints: Array, before: "Surrogate | None") -> None:
        self.encoding = encoding
        self.rows = seen.rows
        self._hints = hints
        count = len(encoding.names)
        self.relevance: Array = before.relevance if before else np.full(count, 1 / count)
        self._stretch = np.sqrt(self.relevance)[encoding.coordinate_owners]
        points = encoding.coordinates(seen.rows) * self._stretch
        of_all = _evenly(points)
        of_latest = _evenly(self._latest(points))
        spread = np.median(np.linalg.norm(of_latest - np.median(of_latest, axis=0), axis=1))
        self._bumps = [_Bumps(of_all, _WIDE), _Bumps(of_latest, _NARROW * max(float(spread), _LEAST_SPREAD))]

        self._own_parts = count + len(_USUAL_SHARES)  # the parameters, and then those
        features, parts = self._columns(seen.rows)
        offsets = np.repeat(
            [self._own_parts - 2, self._own_parts - 1], [seen.pairs.max() + 1, seen.instances.max() + 1]
        )
        self._parts = np.concatenate([parts, offsets])
        total = max(float(seen.scores.var()), _LEAST_VARIANCE)
        first_guess = total * np.concatenate([np.full(count, 0.5 / count), _USUAL_SHARES])
        self._variances: Array = before._variances if before else self._usual_sizes(first_guess, None, None)
        self.noise: float = before.noise if before else total / 2
        self._fit(features, seen, total)
        self._learn_relevance(of_all)

    def features(self, rows: Array) -> Array:
        points = self.encoding.coordinates(rows) * self._stretch
        bumps = [scale.features(points) for scale in self._bumps]
        return np.hstack([self.encoding.effects(rows), self.encoding.trends(rows, self._hints), *bumps])

    def predict(self, rows: Array) -> Array:
        """Scores, but for a constant."""
        return self.features(rows) @ self.weights

    def contrasts(self, rows: Array, others: Array) -> tuple[Array, Array]:
        """By how much the scores of these rows exceed the others', and the standard errors of that."""
        differences = self.features(rows) - self.features(others)
        return differences @ self.weights, np.linalg.norm(differences @ self._root, axis=1)

    def drawn_weights(self, darings: Array, rng: np.random.Generator) -> Array:
        """A row for each daring: 0 gives the best fit, and 1 any fit that the runs allow."""
        return self.weights + darings[:, None] * (
            rng.standard_normal((len(darings), self._root.shape[1])) @ self._root.T
        )

    def _latest(self, points: Array) -> Array:
        return points[len(points) // 2 :]

    def _columns(self, rows: Array) -> tuple[Array, NDArray[np.int_]]:
        """The features to fit, and the part that each belongs to."""
        sizes = [TRENDS, *(scale.count for scale in self._bumps)]
        others = np.repeat(len(self.encoding.names) + np.arange(len(sizes)), sizes)
        return self.features(rows), np.concatenate([self.encoding.effect_owners, others])

    def _usual_sizes(self, shared: Array, squares: Array | None, determined: Array | None) -> Array:
        """Of all parts. The last two have each part's summed squares and its weights that the runs decide, if any."""
        return shared

    def _fit(self, features: Array, seen: Observations, total: float) -> None:
        """`total` is the variance of the scores."""
        equations = _Equations(features, seen)
        count = len(self.encoding.names)
        for _ in range(_UPDATES):
            prior = self._variances[self._parts]
            factor = linalg.cholesky(equations.gram / self.noise + np.diag(1 / prior), check_finite=False)
            root = linalg.lapack.dtrtri(factor)[0]  # of the weights' covariance
            weights = root @ (root.T @ equations.moments) / self.noise
            determined = 1 - (root**2).sum(axis=1) / prior  # how far the runs, and not the prior, decide each weight

            residuals = equations.residuals(weights)
            freedom = max(float(equations.trust.sum() - determined.sum()), 0)
            noise = (float(equations.trust @ residuals**2) + total / 2) / (freedom + 1)
            self.noise = max(noise, _LEAST_NOISE * total)

            # Each part's size is learnt as if one more weight of the usual size had been seen.
            typical = max(float(np.median(self._variances[:count])), _SMALLEST * self.noise / len(residuals))
            usual = np.concatenate([np.full(count, typical), total * _USUAL_SHARES])
            squares = np.bincount(self._parts, weights**2, len(self._variances)).astype(float)
            counts = np.bincount(self._parts, determined, len(self._variances)).astype(float)
            self._variances = (squares + self._usual_sizes(usual, squares, counts)) / (counts + 1)
        self.weights: Array = weights[: features.shape[1]]
        self.residuals: Array = np.bincount(seen.candidates, residuals) / np.bincount(seen.candidates)  # by candidate
        self._root = root[: features.shape[1]]

    def _effect_sizes(self) -> Array:
        return self._variances[: len(self.encoding.names)]

    def _learn_relevance(self, points: Array) -> None:
        """The next fit's interactions are mostly among the parameters that this one depends on."""
        count = len(self.encoding.names)
        parts = self._parts[: len(self.weights)]
        slopes = sum(
            scale.slopes(points, self.weights[parts == count + 1 + number]) for number, scale in enumerate(self._bumps)
        )
        steepness = np.mean((slopes * self._stretch) ** 2, axis=0)
        relevance = (self._effect_sizes() + np.bincount(self.encoding.coordinate_owners, steepness)) ** _POWER
        self.relevance = (1 - _EVEN_SHARE) * relevance / relevance.sum() + _EVEN_SHARE / count
