"""A regression of the runs' scores on the parts that were off.

Runs are compared only within their block, which shares an instance and a seed. The model has a term for each part, and
one for each group that does something only when all of it is off, as parts that stand in for each other do, or only
when all of it is on. Errors are taken across instances, by the jackknife.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats
from scipy.optimize import isotonic_regression

from sweep.ablation.design.reading import Switches
from sweep.campaign.equal_time import LEAST_ELASTICITY
from sweep.verdict.statistics import ALPHA, Floats

# It is 1 in a run that has all of these parts off. With the number of parts added to each, it is 1 if all are on.
Term = tuple[int, ...]
Integers = NDArray[np.int_]

_RIDGE = 1e-9  # keeps the equations solvable where the runs cannot tell two terms apart
_UNKNOWN = 1e-3  # the share of an estimate that the ridge may decide
_LEAST_NOISE = 1e-6  # in the units of the scores, so that rounding errors are no findings
_MOST_FOLDS = 40  # of instances, that the jackknife leaves out in turn
_FEWEST_IN_A_TERM = 5  # runs
_LEAST_NOVELTY = 0.5  # of a new term: its sum of squares that the present ones do not explain
_MOST_BINS = 10  # of runs, whose noise is estimated apart
_FEWEST_IN_A_BIN = 30
_WIDEST_WEIGHTS = 1e4  # the ratio of the highest to the lowest


@dataclass(frozen=True)
class Observations:
    """A row for each run that has a score."""

    on: Switches
    scores: Floats  # lower is better, in per cent
    blocks: Integers
    units: Integers  # across which errors are taken
    log_times: Floats
    log_budgets: Floats | None = None  # over the baseline's; None unless effects are to be at equal time

    def only(self, rows: NDArray[np.bool_]) -> "Observations":
        budgets = None if self.log_budgets is None else self.log_budgets[rows]
        return Observations(
            self.on[rows], self.scores[rows], self.blocks[rows], self.units[rows], self.log_times[rows], budgets
        )


class Estimates(NamedTuple):
    means: Floats
    errors: Floats  # infinite where the runs say nothing
    freedom: int

    @property
    def p_values(self) -> Floats:
        return 2 * stats.t.sf(np.abs(self.means) / self.errors, self.freedom)

    @property
    def margins(self) -> Floats:
        """Half of the width of each 95% interval."""
        return self.errors * stats.t.ppf(1 - ALPHA / 2, self.freedom)


class Model:
    def __init__(self, seen: Observations, terms: Sequence[Term], weights: Floats) -> None:
        self.terms = terms
        self._seen = seen
        self.weights = weights
        self._members = _membership(terms, seen.on.shape[1])
        self._blocks = np.unique(seen.blocks, return_inverse=True)[1]
        self._block_weights = np.bincount(self._blocks, weights)
        budgets = np.zeros(len(weights)) if seen.log_budgets is None else seen.log_budgets
        self._x = self._within(np.column_stack([self._features(seen.on), budgets]))
        self._y = self._within(np.column_stack([seen.scores, seen.log_times]))
        normal = self._x.T @ self._x + _RIDGE * np.eye(self._x.shape[1])
        self._inverse = np.linalg.inv(normal)
        coefficients = self._inverse @ self._x.T @ self._y
        self._time_effects = coefficients[:-1, 1]
        self.elasticity = float(coefficients[-1, 1])  # of the time, with the budget
        self.price = self._price(coefficients)  # of e times the time, in the units of the scores
        self._effects = coefficients[:-1] @ [1, self.price]
        self._residuals = (self._y - self._x @ coefficients) @ [1, self.price]
        self._freedom = (
            len(weights) - (self._blocks.max() + 1) - round(float(np.trace(self._inverse @ self._x.T @ self._x)))
        )
        squares = float(self._residuals @ self._residuals)
        self._noise = max(math.sqrt(squares / self._freedom), _LEAST_NOISE) if self._freedom > 0 else math.inf
        self._normal = normal

    @property
    def is_determined(self) -> bool:
        """Whether there are clearly more runs than things to estimate."""
        return self._freedom >= _FEWEST_IN_A_TERM

    def contrasts(self, sets: Switches, others: Switches) -> Estimates:
        """By how much each set scores worse than its counterpart, at equal time if that was asked for."""
        weights = self._features(sets) - self._features(others)
        padded = self._with_budget(weights)
        spread = ((padded @ self._inverse) * padded).sum(axis=1)
        is_unknown = _RIDGE * ((padded @ self._inverse) ** 2).sum(axis=1) > _UNKNOWN * np.maximum(spread, 1e-300)
        left_out = self._left_out @ weights.T
        folds = len(left_out)
        across_units = np.sqrt((folds - 1) * left_out.var(axis=0))
        # A few instances may agree by luck, so the error is never less than the noise between runs implies.
        errors = np.maximum(across_units, np.maximum(self._noise * np.sqrt(np.maximum(spread, 1e-12)), _LEAST_NOISE))
        errors = np.where(is_unknown | (folds < 2), np.inf, errors)
        return Estimates(weights @ self._effects, errors, max(1, min(folds - 1, self._freedom)))

    def worths(self, kept: Switches) -> Estimates:
        """For each part, what switching it off loses, while the others are as in this set."""
        return self.contrasts(*_either_way(kept))

    def worths_by_unit(self, kept: Switches) -> tuple[Integers, Floats, Floats]:
        """The units, and by unit and part the same estimate from that unit's runs alone, and its weight."""
        without, with_it = _either_way(kept)
        weights = self._with_budget(self._features(without) - self._features(with_it))
        influence = self._x @ self._inverse @ weights.T
        units, positions = np.unique(self._seen.units, return_inverse=True)
        shares = _sums(positions, influence**2)
        shares /= np.maximum(shares.sum(axis=0), 1e-300)
        deviations = _sums(positions, influence * self._residuals[:, None]) / np.maximum(shares, 1e-300)
        return units, weights[:, :-1] @ self._effects + deviations, shares

    def log_time(self, sets: Switches) -> Floats:
        """The logarithm of each set's time over the whole solver's, with the same budget."""
        return self._features(sets) @ self._time_effects

    def log_time_factors(self, kept: Switches) -> Floats:
        """For each part, by how much having it on lengthens a run."""
        without, with_it = _either_way(kept)
        return self.log_time(with_it) - self.log_time(without)

    def better_weights(self) -> Floats:
        """For each run, the inverse of the noise among the sets that the model expects to be about as good.

        Very bad sets differ in ways that the model misses, and would drown what the good ones show.
        """
        order = np.argsort(self._features(self._seen.on) @ self._effects, kind="stable")
        bins = np.empty(len(order), int)
        bins[order] = np.arange(len(order)) * min(_MOST_BINS, max(1, self._freedom // _FEWEST_IN_A_BIN)) // len(order)
        leverages = self.weights / self._block_weights[self._blocks] + ((self._x @ self._inverse) * self._x).sum(axis=1)
        freedoms = np.bincount(bins, np.maximum(1 - leverages, 1e-3))
        variances = isotonic_regression(
            np.bincount(bins, self._residuals**2 / self.weights) / freedoms, weights=freedoms
        ).x
        variances = np.maximum(variances, max(variances[-1] / _WIDEST_WEIGHTS, _LEAST_NOISE**2))
        return (variances[0] / variances)[bins]

    def gains_from(self, groups: Sequence[Term], term_cost: float) -> Floats:
        """For groups of one size, by how much each one's term would lower the squared residuals, in units of the noise.

        If a group's term explains its parts' own effects too, it is also credited with the terms that it saves.
        """
        raw = _met(self._seen.on, _membership(groups, self._seen.on.shape[1]))
        columns = self._within(raw)
        products = self._x.T @ columns
        shifts = self._inverse @ products
        novelty = (columns**2).sum(axis=0) - (products * shifts).sum(axis=0)
        least = _LEAST_NOVELTY * self.weights.min()
        is_testable = (raw.sum(axis=0) >= _FEWEST_IN_A_TERM) & (novelty > least)
        novelty = np.maximum(novelty, least)
        coefficients = self._residuals @ columns / novelty
        gains = coefficients**2 * novelty / self._noise**2

        # The members' own effects and their covariance, were the group's term added.
        members = np.array(groups) % self._seen.on.shape[1]
        own_shifts = np.take_along_axis(shifts.T, members, axis=1)
        effects = self._effects[members] - own_shifts * coefficients[:, None]
        covariance = self._inverse[members[:, :, None], members[:, None, :]]
        covariance = covariance + own_shifts[:, :, None] * own_shifts[:, None, :] / novelty[:, None, None]
        loss = (effects * np.linalg.solve(covariance, effects[:, :, None])[:, :, 0]).sum(axis=1) / self._noise**2
        saved = np.minimum(self.strengths()[members], term_cost).sum(axis=1)
        return np.where(is_testable, gains + np.maximum(0, saved - loss), -np.inf)

    def strengths(self) -> Floats:
        """For each term, by how much the squared residuals would rise without it, in units of the noise."""
        return self._effects**2 / np.diag(self._inverse)[:-1] / self._noise**2

    @cached_property
    def _left_out(self) -> Floats:
        """The effects without each fold of the units."""
        folds = np.unique(self._seen.units, return_inverse=True)[1] % _MOST_FOLDS
        moments = self._x.T @ self._y
        effects = []
        for fold in range(folds.max() + 1):
            x, y = self._x[folds == fold], self._y[folds == fold]
            coefficients = np.linalg.solve(self._normal - x.T @ x, moments - x.T @ y)
            effects.append(coefficients[:-1] @ [1, self._price(coefficients)])
        return np.array(effects)

    def _price(self, coefficients: Floats) -> float:
        """What time is worth follows from what the budget does to the score, and to the time."""
        gain, elasticity = coefficients[-1]
        return 0.0 if self._seen.log_budgets is None else float(-gain / max(elasticity, LEAST_ELASTICITY))

    def _with_budget(self, weights: Floats) -> Floats:
        """Differences in the terms, and in a last column the change of the budget that makes the times equal."""
        shifts = -(weights @ self._time_effects) / max(self.elasticity, LEAST_ELASTICITY)
        return np.column_stack([weights, shifts * (self._seen.log_budgets is not None)])

    def _features(self, sets: Switches) -> Floats:
        return _met(sets, self._members)

    def _within(self, columns: Floats) -> Floats:
        """Less the mean of each run's block, and weighted."""
        weights = self.weights[:, None]
        means = _sums(self._blocks, weights * columns) / self._block_weights[:, None]
        return (columns - means[self._blocks]) * np.sqrt(weights)


def _either_way(kept: Switches) -> tuple[Switches, Switches]:
    """This set with each part in turn off, and with it on."""
    each = np.eye(len(kept), dtype=bool)
    return kept & ~each, kept | each


def _membership(terms: Sequence[Term], count: int) -> Floats:
    members = np.zeros((2 * count, len(terms)))
    for column, term in enumerate(terms):
        members[list(term), column] = 1
    return members


def _met(sets: Switches, members: Floats) -> Floats:
    return (np.hstack([sets, ~sets]) @ members == 0).astype(float)


def _sums(groups: Integers, columns: Floats) -> Floats:
    """Of the rows of each group."""
    rows = np.arange(len(groups))
    return sparse.csr_array((np.ones(len(groups)), (groups, rows))) @ columns
