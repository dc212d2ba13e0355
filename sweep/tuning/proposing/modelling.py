"""What a fitted surrogate suggests."""

import numpy as np

from sweep.tuning.design.rules import Rules
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.descent import Scan, descend
from sweep.tuning.proposing.encoding import Encoding
from sweep.tuning.proposing.surrogate import Observations, Surrogate, on_one_thread

FEWEST_TO_FIT = 5  # candidates
MOST_CANDIDATES = 20_000  # the latest, so that memory is bounded
_GROWTH = 1.1  # the factor by which the results grow between two fits
_FEWEST_NEWS = 6  # results between two fits
_JUMP_PLACE = 2  # among the proposals; a choice that looked bad at first may only need other values beside it
_STARTS = 12  # the best candidates, from which searches start
_SCATTERED_STARTS = 30
_STEPS = 10  # of a search for a proposal
_THOROUGH_STEPS = 40  # and for a finalist
_SEARCHES = 6  # at once


def next_fit_after(results: int) -> float:
    """Fits come whenever the results have grown by a share, so that their cost for each run stays small."""
    return max(results + _FEWEST_NEWS, results * _GROWTH)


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
        return self.surrogate if len(self.order) >= self._rules.random_starts else None

    @on_one_thread
    def fit(self, seen: Observations) -> None:
        if len(seen.rows) >= FEWEST_TO_FIT:
            self.adopt(Surrogate(self.encoding, seen, self.hints, self.surrogate))

    @on_one_thread
    def adopt(self, surrogate: Surrogate) -> None:
        self._fits += 1
        self.surrogate = surrogate
        self.order = np.argsort(surrogate.predict(surrogate.rows), kind="stable")

    @on_one_thread
    def proposals(self, batch: int) -> list[Values]:
        """The best settings under fits that the runs allow, and a few that look further afield."""
        if not (model := self.trusted):
            return []
        rng = np.random.default_rng([self._seed, self._fits, batch])
        starts = best = model.rows[self.order[:_STARTS]]
        # One search follows the best fit. The others follow drawn ones, since it knows nothing of the shapes it lacks.
        weights = model.drawn_weights(self._rules.daring * np.sign(np.arange(_SEARCHES)), rng)
        scan = Scan(model, best[0])
        if self._rules.leaps:
            starts = np.vstack([best, scan.best(weights), scan.nearly_best(_SCATTERED_STARTS, rng)])
        rows = list(descend(model, weights, starts, _STEPS, rng))
        for place, row in enumerate(scan.in_other_branches(weights[1 : 1 + self._rules.switches], rng)):
            rows.insert(1 + 3 * place, row)
        if self._rules.jumps:
            rows.insert(_JUMP_PLACE, self.encoding.jumped(best[0], rng))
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
