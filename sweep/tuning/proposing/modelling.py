"""What a fitted surrogate suggests."""

import numpy as np

from sweep.tuning.design.rules import Rules
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.descent import Scan, descend, wander
from sweep.tuning.proposing.encoding import Encoding
from sweep.tuning.proposing.surrogate import Observations, Surrogate, on_one_thread

FEWEST_TO_FIT = 5  # candidates
_FEWEST_TO_PROPOSE = 12
MOST_CANDIDATES = 20_000  # the latest, so that memory is bounded
_FEWEST_NEWS = 6  # results between two fits
_JUMP_PLACES = (2, 8)  # among the proposals; a choice that looked bad at first may only need other values beside it
_STARTS = 12  # the best candidates, from which searches start
_SCATTERED_STARTS = 30
_STEPS = 10  # of a search for a proposal
_THOROUGH_STEPS = 40  # and for a finalist
_SEARCHES = 6  # at once


def next_fit_after(results: int, rules: Rules) -> float:
    """Fits come whenever the results have grown by a share, so that their cost for each run stays small."""
    return max(results + _FEWEST_NEWS, results * rules.growth)


class Modeller:
    def __init__(self, encoding: Encoding, seed: int, rules: Rules) -> None:
        self.encoding = encoding
        self._seed = seed
        self._rules = rules
        self._fits = 0
        self.order = np.empty(0, int)  # of the fitted candidates, the best first
        self.hints = np.zeros(len(encoding.names))
        self.surrogate: Surrogate | None = None

    @property
    def trusted(self) -> Surrogate | None:
        """The surrogate, once it has seen enough to be followed."""
        return self.surrogate if len(self.order) >= self._rules.first else None

    @on_one_thread
    def fit(self, seen: Observations) -> None:
        if len(seen.rows) >= FEWEST_TO_FIT:
            self._fits += 1
            self.surrogate = Surrogate(self.encoding, seen, self.hints, self.surrogate)
            self.order = np.argsort(self.surrogate.predict(seen.rows), kind="stable")

    @on_one_thread
    def proposals(self, batch: int) -> list[Values]:
        """In turn, the best setting under a fit that the runs allow, and any setting that is nearly as good."""
        if not (model := self.trusted):
            return []
        rng = np.random.default_rng([self._seed, self._fits, batch])
        best = model.rows[self.order[:_STARTS]]
        # One search follows the best fit. The others follow fits that are drawn more widely than the surrogate thinks
        # necessary, since it knows nothing of the shapes that it cannot take.
        weights = model.drawn_weights(self._rules.daring * np.sign(np.arange(_SEARCHES)), rng)
        half = _SEARCHES // 2
        known = model.rows[rng.choice(self.order[: len(self.order) // 2], _SEARCHES)]
        starts = best
        scan = Scan(model, best[0])
        if self._rules.leaps:
            leaps = scan.nearly_best(_SCATTERED_STARTS, rng)
            starts = np.vstack([best, scan.best(weights), leaps])
            known[half:] = leaps[:half]
        rows = list(descend(model, weights, starts, _STEPS, rng))
        if self._rules.walks:
            rows = [row for both in zip(rows, wander(model, known, rng), strict=True) for row in both]
        for place, row in enumerate(scan.in_other_branches(weights[1 : 1 + self._rules.switches], rng)):
            rows.insert(1 + 3 * place, row)
        for place in _JUMP_PLACES[: 1 + self._rules.walks] if self._rules.jumps else ():
            rows.insert(place, self.encoding.jumped(best[0], rng))
        return [self.encoding.decode(row) for row in rows]

    @on_one_thread
    def best_guess(self) -> Values | None:
        """The setting that is expected to be best."""
        if not (model := self.trusted):
            return None
        best = model.rows[self.order[:_STARTS]]
        weights = np.tile(model.weights, (_SEARCHES, 1))
        starts = np.vstack([best, Scan(model, best[0]).best(weights)])
        rows = descend(model, weights, starts, _THOROUGH_STEPS, np.random.default_rng(self._seed))
        return self.encoding.decode(rows[model.predict(rows).argmin()])
