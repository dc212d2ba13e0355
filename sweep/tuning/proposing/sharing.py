"""One surrogate for runs of several kinds: those of a study's cases, and those of an earlier study.

A run's score is what all kinds share, plus a departure of its own kind. The sizes of the departures are learnt for each
parameter. So kinds that behave alike lend each other all their runs, and one that differs is left to its own.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from sweep.tuning.proposing.encoding import TRENDS, Array, Encoding
from sweep.tuning.proposing.surrogate import Observations, Surrogate

_FIRST_UNLIKENESS = 0.1  # the variance of a departure, as a share of that of the shared effect
_IMAGINED = 2  # weights with that size, so that the first few runs do not settle it


class Kinds(NamedTuple):
    """What tells the rows apart, besides their settings. Each array has a row for each candidate."""

    codes: Sequence[Array]  # for each reason to differ, the weights of its departures
    nuisances: Array  # what bears on an earlier run's score, and is no part of the space
    is_present: NDArray[np.bool_]  # whether this study has made the runs


def case_codes(count: int, ranks: Sequence[int] | None) -> Array:
    """A row for each case. Where they have ranks, neighbours are more alike than the two ends."""
    if ranks:
        return np.where(np.tri(count, count - 1, -1), 1, -1)[list(ranks)] / math.sqrt(count - 1)
    return linalg.helmert(count).T * math.sqrt(2)


class SharedSurrogate(Surrogate):
    def __init__(
        self, encoding: Encoding, seen: Observations, kinds: Kinds, hints: Array, before: "SharedSurrogate | None"
    ) -> None:
        self._kinds = kinds
        self._unlikeness: Array = before._unlikeness if before else np.full(len(kinds.codes), _FIRST_UNLIKENESS)
        super().__init__(encoding, seen, hints, before)

    def of_kind(self, codes: Array, encoding: Encoding) -> Surrogate:
        """The model of the runs that have these codes, one for each column of the `Kinds`."""
        own = copy.copy(self)
        own.encoding = encoding
        own.weights = self._combined(self.weights, codes)
        own._root = self._combined(self._root, codes)
        return own

    def _combined(self, values: Array, codes: Array) -> Array:
        shared = len(self._shared_parts)
        departing = self._departing
        combined = values[:shared].copy()
        for number, code in enumerate(codes):
            combined[:departing] += code * values[shared + number * departing :][:departing]
        return combined

    @property
    def _departing(self) -> int:
        """The first so many features have departures: all but the narrow bumps."""
        return len(self.encoding.effect_owners) + TRENDS + self._bumps[0].count

    def _latest(self, points: Array) -> Array:
        present = points[self._kinds.is_present]
        return super()._latest(present if len(present) else points)

    def _columns(self, rows: Array) -> tuple[Array, NDArray[np.int_]]:
        """After the shared parts come the nuisances' one, and then a set of parts for each reason to differ."""
        shared, self._shared_parts = super()._columns(rows)
        features = [shared]
        parts = [self._shared_parts]
        for reason, codes in enumerate(self._kinds.codes):
            for code in codes.T:
                features.append(code[:, None] * shared[:, : self._departing])
                parts.append(self._shared_parts[: self._departing] + self._parts_of(reason).start)
        nuisances = self._kinds.nuisances
        return np.hstack([*features, nuisances]), np.concatenate([*parts, np.full(nuisances.shape[1], self._own_parts)])

    def _parts_of(self, reason: int) -> slice:
        count = len(self.encoding.names) + 2  # and the trends, and the wide bumps
        first = self._own_parts + 1 + reason * count
        return slice(first, first + count)

    def _effect_sizes(self) -> Array:
        count = len(self.encoding.names)
        departures = [self._variances[self._parts_of(reason)][:count] for reason in range(len(self._unlikeness))]
        return super()._effect_sizes() + sum(departures)

    def _usual_sizes(self, shared: Array, squares: Array | None, determined: Array | None) -> Array:
        count = len(self.encoding.names)
        likely = shared[: count + 2] if squares is None else (shared + self._variances[: len(shared)])[: count + 2] / 2
        if squares is not None and determined is not None:
            reasons = list(map(self._parts_of, range(len(self._unlikeness))))
            sizes = np.array([(squares[own] / likely).sum() for own in reasons])
            counts = np.array([determined[own].sum() for own in reasons])
            self._unlikeness = (sizes + _IMAGINED * _FIRST_UNLIKENESS) / (counts + _IMAGINED)
        return np.concatenate([shared, [shared[:count].mean()], np.outer(self._unlikeness, likely).ravel()])
