"""The final: a few settings meet on fresh seeds, and then ever simpler versions of the best one meet it."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from scipy import stats

from sweep.tuning.accounting.ledger import FINAL, Candidate, Ledger, Pair, pairs_of
from sweep.tuning.design.design import NARROW, Design
from sweep.tuning.design.space import Values
from sweep.tuning.racing.race import Race
from sweep.verdict.statistics import FEWEST_FOR_INTERVAL

_RUNNERS_UP = 30  # by their own score, among which the surrogate helps to choose
_HAZARDS = 2  # the fewest instances on which others have failed, that a setting must pass to win
_CHANCE = 0.005  # with which the runs alone may mislead, where they overrule the surrogate


def hold_final(design: Design, ledger: Ledger, race: Race, runs: int) -> Candidate:
    race.refit()
    return Final(design, ledger, race, runs).winner()


def estimate(differences: Sequence[float], noise: float, expected: float, variance: float) -> float:
    """A mean difference, from its instances and from what the surrogate expects with this variance.

    The instances prevail where they rule out what the surrogate expects. `noise` is the usual variance of one.
    """
    if not (count := len(differences)):
        return expected
    mean = fmean(differences)
    squares = sum((difference - mean) ** 2 for difference in differences)
    weight = variance / (variance + (squares + noise) / count**2)
    pull = (1 - weight) * (expected - mean)
    if count >= FEWEST_FOR_INTERVAL:
        margin = stats.t.isf(_CHANCE, count - 1) * math.sqrt(squares / (count - 1) / count)
        pull = max(-margin, min(margin, pull))
    return mean + pull


def _spread_over(versions: Sequence[Values], count: int) -> list[Values]:
    """At most this many, closer together among the first, which have the fewest changes."""
    places = {int((len(versions) + 1) ** (step / (count + 1))) - 1 for step in range(1, count + 1)}
    return [versions[place] for place in sorted(places) if versions]


class Final:
    def __init__(self, design: Design, ledger: Ledger, race: Race, runs: int) -> None:
        self._design = design
        self._ledger = ledger
        self._race = race
        self._proposer = race.proposer
        self._rules = rules = design.rules
        self.pairs = self._choose_pairs(runs // (rules.finalists + rules.simpler_versions) or runs // rules.finalists)
        self._limit = ledger.spent + runs
        leader = race.elites.leader
        noise = math.sqrt(self._proposer.noise)
        expected, _ = self._proposer.contrast(design.space.defaults, leader.values)  # which is damped if it is large
        gain = max(race.elites.gain(), expected, noise)
        self._change_cost = max(rules.change_cost * gain, rules.simplicity * noise / max(1, self._size(leader.values)))

    def winner(self) -> Candidate:
        leader = self._race.elites.leader
        return self.simplest(self.best_of(leader, self.finalists(), self._rules.credit)) if self.pairs else leader

    def extend(self, runs: int) -> None:
        """Allows this many more runs than it has not yet used."""
        self._limit += runs

    def finalists(self) -> list[Candidate]:
        """An earlier winner, the surrogate's best guess, and the leader's closest rivals by their score and its."""
        elites = self._race.elites
        rivals = sorted((one for one in self._proposer.tried() if one.losses and not one.was_capped), key=elites.score)
        rivals = rivals[:_RUNNERS_UP]
        rivals.sort(
            key=lambda one: elites.score(one) / 2 + self._proposer.contrast(one.values, elites.leader.values)[0]
        )
        guesses = []
        if self._rules.model_finalist and (guess := self._proposer.best_guess()):
            versions = [guess, *self._proposer.simpler_versions(guess)]
            guesses = [self._proposer.candidate_for(min(versions, key=lambda one: self._expected(one, guess)[0]))]
        ordered = dict.fromkeys([*self._proposer.earlier[:1], *guesses, *rivals])
        return [one for one in ordered if one is not elites.leader][: self._rules.finalists - 1]

    def simplest(self, best: Candidate) -> Candidate:
        """Bisects the number of changes that are kept. A wide study has time for one round only."""
        simpler = reversed(self._proposer.simpler_versions(best.values))
        versions = [one for one in simpler if self._is_hopeful(one, best.values)]  # from the fewest changes up
        if self._design.width > NARROW:
            chosen = _spread_over(versions, self._rules.simpler_versions)
            return self.best_of(best, list(map(self._proposer.candidate_for, chosen)), credit=1)
        while versions and self._ledger.spent + len(self.pairs) <= self._limit:
            (middle,) = _spread_over(versions, 1)
            place = versions.index(middle)
            holder = best
            best = self.best_of(holder, [self._proposer.candidate_for(middle)], credit=1)
            versions = versions[place + 1 :] if best is holder else versions[:place]
        return best

    def best_of(self, holder: Candidate, others: Sequence[Candidate], credit: float) -> Candidate:
        """By failures first, and then by the estimated difference from the holder, with a cost for each change."""
        entrants = []
        left = self._limit - self._ledger.spent
        for one in [holder, *others] if others else []:
            if len(unmet := [pair for pair in self.pairs if not one.has_had(pair)]) <= left:
                left -= len(unmet)
                entrants.append((one, self.pairs))
        self._race.meet(entrants)
        ranked = sorted((one for one, _ in entrants), key=lambda one: self._standing(one, holder, credit))
        return next((one for one in ranked if one is holder or self._is_safe(one, holder)), holder)

    def _is_safe(self, candidate: Candidate, holder: Candidate) -> bool:
        """Whether it does as well on the instances on which others have failed, as far as the runs allow a check."""
        evidence = self._race.evidence
        met = {pair.instance for pair in candidate.losses}
        hazards = {pair.instance: pair for pair in reversed(evidence.hazards()) if pair in holder.losses}
        unmet = [pair for pair in evidence.hazards() if pair.instance not in met and hazards.get(pair.instance) == pair]
        affordable = unmet[: self._limit - self._ledger.spent]
        self._race.meet([(candidate, affordable)])
        return len(affordable) >= min(len(unmet), _HAZARDS) and evidence.more_failures(candidate, holder) <= 0

    def plain_standing(self, candidate: Candidate, holder: Candidate) -> tuple[int, float]:
        """Its further failures, and its loss with no damping of large differences, so that cases can be added up."""
        evidence = self._race.evidence
        failures, loss = self._standing(candidate, holder, self._rules.credit)
        damped = fmean(evidence.differences(candidate.losses, [holder]) or [0])
        plain = fmean(evidence.differences(candidate.losses, [holder], evidence.scores.change) or [0])
        return failures, plain + (loss - damped) * evidence.scores.usual

    def _standing(self, candidate: Candidate, holder: Candidate, credit: float) -> tuple[int, float]:
        evidence = self._race.evidence
        expected, variance = self._proposer.contrast(candidate.values, holder.values)
        credited = credit * expected
        differences = evidence.differences(candidate.losses, [holder])
        loss = estimate(differences, 2 * self._proposer.noise, credited, variance + (expected - credited) ** 2)
        return evidence.more_failures(candidate, holder), loss + self._change_cost * self._size(candidate.values)

    def _expected(self, values: Values, other: Values) -> tuple[float, float]:
        """The surrogate's difference between the two with the cost of their changes, and its variance."""
        expected, variance = self._proposer.contrast(values, other)
        return expected + self._change_cost * (self._size(values) - self._size(other)), variance

    def _is_hopeful(self, values: Values, best: Values) -> bool:
        """A simpler setting gets no runs if the surrogate thinks it worse by a standard error."""
        expected, variance = self._expected(values, best)
        return expected < math.sqrt(variance)

    def _size(self, values: Values) -> int:
        return len(self._design.space.changes(values))

    def _choose_pairs(self, count: int) -> list[Pair]:
        """First the instances that the leader has met least."""
        training = self._design.training
        usable = [instance for instance in training if instance not in self._ledger.infeasible] or training
        met = Counter(pair.instance for pair in self._race.elites.leader.losses)
        stream = pairs_of(self._design, usable, FINAL)
        first_round = sorted(itertools.islice(stream, len(usable)), key=lambda pair: met[pair.instance])
        return list(itertools.islice(itertools.chain(first_round, stream), count))
