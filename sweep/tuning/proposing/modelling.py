"""The race's runs as the surrogate needs them, and what the fitted surrogate then suggests."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from sweep.campaign.loss.losses import FAILED, Loss
from sweep.tuning.accounting.ledger import Candidate, Pair
from sweep.tuning.accounting.scores import Scales, more_failures
from sweep.tuning.design.space import Space, Values
from sweep.tuning.proposing.descent import Scan, descend, simplified, wander
from sweep.tuning.proposing.encoding import Array, Encoding
from sweep.tuning.proposing.surrogate import MISFIT, Observations, Surrogate, on_one_thread

FEWEST_TO_FIT = 5  # candidates
_FEWEST_TO_PROPOSE = 12
# In typical differences: beyond the first they are damped, and at the second cut off.
_LINEAR = 1.5
_LARGEST = 30
MOST_CANDIDATES = 20_000  # the latest, so that memory is bounded
_JUMP_PLACES = (2, 8)  # among the proposals; a choice that looked bad at first may only need other values beside it
# The shares of its expected gain that a finalist gives up to be simpler.
_TRIM = 0.02
_DEEP_TRIM = 0.1
_CREDIT = 0.5  # for the lead that the surrogate sees in a setting that it has picked itself, give or take as much
_FEW_CHANGES = 12  # as many as a reader can take in
_STARTS = 12  # the best candidates, from which searches start
_SCATTERED_STARTS = 30
_STEPS = 10  # of a search for a proposal
_THOROUGH_STEPS = 40  # and for a finalist
# One search follows the best fit. The others follow fits that are drawn more widely than the surrogate thinks
# necessary, since it knows nothing of the shapes that it cannot take.
_DARINGS = np.array([0, 1.5, 1.5, 1.5, 1.5, 1.5])


class Modeller:
    def __init__(self, space: Space, seed: int) -> None:
        self._encoding = Encoding(space)
        self._rng = np.random.default_rng(seed)
        self._rows: dict[Candidate, Array] = {}
        self._fitted_runs = 0
        self._ranked = np.empty((0, len(space.dimensions)))  # the candidates, the best first
        self._hints = np.zeros(len(space.dimensions))
        self.surrogate: Surrogate | None = None

    @property
    def can_propose(self) -> bool:
        return len(self._ranked) >= _FEWEST_TO_PROPOSE

    def hint(self, merits: Mapping[str, float]) -> None:
        """Which parameters may be better high, and which low. The next fit finds out how far that is so."""
        self._hints = np.array([merits.get(name, 0.0) for name in self._encoding.names])

    @on_one_thread
    def update(self, tried: Sequence[Candidate], incumbent: Candidate, pairs: Sequence[Pair], scales: Scales) -> None:
        runs = sum(len(candidate.losses) + len(candidate.screen_losses) for candidate in tried)
        if len(tried) < FEWEST_TO_FIT or runs == self._fitted_runs:
            return
        self._fitted_runs = runs
        seen = self._observations(tried[-MOST_CANDIDATES:], incumbent, pairs, scales)
        self.surrogate = Surrogate(self._encoding, seen, self._hints, self.surrogate)
        self._ranked = seen.rows[np.argsort(self.surrogate.predict(seen.rows), kind="stable")]

    @on_one_thread
    def proposals(self) -> list[Values]:
        """In turn, the best setting under a fit that the runs allow, and any setting that is nearly as good."""
        if not (self.surrogate and self.can_propose):
            return []
        scan = Scan(self.surrogate, self._ranked[0])
        weights = self.surrogate.drawn_weights(_DARINGS, self._rng)
        leaps = scan.nearly_best(_SCATTERED_STARTS, self._rng)
        starts = np.vstack([self._ranked[:_STARTS], scan.best(weights), leaps])
        searched = descend(self.surrogate, weights, starts, _STEPS, self._rng)
        half = len(searched) // 2
        known = self._rng.choice(self._ranked[: len(self._ranked) // 2], half)
        walked = wander(self.surrogate, np.vstack([known, leaps[:half]]), self._rng)
        rows = [row for both in zip(searched, walked, strict=True) for row in both]
        for place in _JUMP_PLACES:
            rows.insert(place, self._encoding.jumped(self._ranked[0], self._rng))
        return [self._encoding.decode(row) for row in rows]

    @on_one_thread
    def finalists(self) -> list[Values]:
        """The setting that is expected to be best, without the changes that carry nothing, and with only a few."""
        assert self.surrogate
        weights = np.tile(self.surrogate.weights, (len(_DARINGS), 1))
        starts = np.vstack([self._ranked[:_STARTS], Scan(self.surrogate, self._ranked[0]).best(weights)])
        rows = descend(self.surrogate, weights, starts, _THOROUGH_STEPS, self._rng)
        trimmed = simplified(self.surrogate, rows[self.surrogate.predict(rows).argmin()], _TRIM, math.inf)
        simple = simplified(self.surrogate, trimmed, _DEEP_TRIM, _FEW_CHANGES)
        return [self._encoding.decode(row) for row in (trimmed, simple)]

    def expected(self, candidates: Sequence[Candidate]) -> Array:
        assert self.surrogate
        return self.surrogate.predict(self._rows_of(candidates))

    def standings(self, candidates: Sequence[Candidate]) -> tuple[Array, float]:
        """Their expected scores against their mean, and the variance of the error in one of those."""
        assert self.surrogate
        rows = self._rows_of(candidates)
        _, errors = self.surrogate.contrasts(rows, np.roll(rows, 1, axis=0))
        expected = self.surrogate.predict(rows)
        expected = _CREDIT * (expected - expected.mean())
        variance = float(np.mean(errors**2)) / 2 + MISFIT * self.surrogate.noise
        return expected, variance * (1 - 1 / len(rows)) + float(expected.var())

    def _rows_of(self, candidates: Sequence[Candidate]) -> Array:
        for candidate in candidates:
            if candidate not in self._rows:
                self._rows[candidate] = self._encoding.encode(candidate.values)
        return np.array([self._rows[candidate] for candidate in candidates])

    def _observations(
        self, tried: Sequence[Candidate], incumbent: Candidate, pairs: Sequence[Pair], scales: Scales
    ) -> Observations:
        """A run's score is its difference from the middle run on its instance. Screenings are kept apart.

        A candidate that lost by failing counts as one failure, however good its other runs were. That is put on its
        first pair, since on one where most fail, it would pass for the instance's doing.
        """
        groups: dict[tuple[str, bool], list[tuple[int, int, Loss]]] = defaultdict(list)
        for number, candidate in enumerate(tried):
            counted = candidate.losses
            if more_failures(counted, incumbent.losses) > 0:
                counted = {next(iter(counted)): FAILED}
            for is_screening, losses in ((False, counted), (True, candidate.screen_losses)):
                for pair, loss in losses.items():
                    groups[pairs[pair].instance.name, is_screening].append((number, 2 * pair + is_screening, loss))
        runs = []
        for instance, ((_, is_screening), group) in enumerate(groups.items()):
            solved = sorted((loss for *_, loss in group if loss != FAILED), key=lambda loss: loss.first)
            middle = solved[len(solved) // 2] if solved else FAILED
            for number, pair, loss in group:
                runs.append((number, instance, pair, scales.difference(loss, middle, is_screening)))
        candidates, instances, pair_ids, differences = map(np.array, zip(*runs, strict=True))
        scores = _LINEAR * np.arcsinh(np.clip(differences, -_LARGEST, _LARGEST) / _LINEAR)
        return Observations(
            self._rows_of(tried), candidates, instances, np.unique(pair_ids, return_inverse=True)[1], scores
        )
