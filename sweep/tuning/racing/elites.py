"""The few best candidates, against which all others are measured."""

import math
from statistics import fmean

from sweep.tuning.accounting.evidence import Evidence
from sweep.tuning.accounting.ledger import Candidate, Ledger
from sweep.tuning.design.design import Design
from sweep.tuning.racing.dropping import Standing, is_beaten
from sweep.verdict.study_record import FAILED_SCORE

_PESSIMISM = 0.7  # the difference on one imagined instance, so that a few lucky runs count for little


class Elites(list[Candidate]):
    """The leader comes first."""

    def __init__(self, design: Design, ledger: Ledger, evidence: Evidence, defaults: Candidate) -> None:
        super().__init__([defaults])
        self._design = design
        self._ledger = ledger
        self._evidence = evidence
        self._defaults = ledger.leader = defaults
        self.promotions = [(0, defaults)]  # each leader, with the runs spent when it took the lead

    @property
    def leader(self) -> Candidate:
        return self[0]

    def rank(self, noise: float) -> None:
        """Puts them in order, by failures first, and removes those that are too many or clearly behind."""
        failures = {one: max(self._evidence.more_failures(one, other) for other in self) for one in self}
        leads = {one: self._evidence.lead(one, self) for one in self}
        self.sort(key=lambda one: (failures[one], leads[one]))
        self[1:] = [one for one in self[1 : self._design.rules.elites] if not self._is_outclassed(one, noise)]
        if self.leader is not self._ledger.leader:
            self._ledger.leader = self.leader
            self.promotions.append((self._ledger.spent, self.leader))

    def is_settled(self, noise: float) -> bool:
        """Whether the leader has had as many runs as there are instances, and no other elite differs from it."""
        self.rank(noise)
        has_met_enough = len(self.leader.losses) >= len(self._design.training)
        return has_met_enough and not any(self._evidence.lead(one, [self.leader]) for one in self[1:])

    def owe_a_run_to(self, challenger: Candidate) -> bool:
        """Whether it has met a pair on which they have no result yet, but will have."""
        awaited = (pair for elite in self for pair in elite.pending if pair in challenger.losses_like(pair))
        return any(all(pair not in elite.losses_like(pair) for elite in self) for pair in awaited)

    def score(self, candidate: Candidate) -> float:
        """As `distance`, but pulled towards a loss where it has met few instances."""
        count = len({pair.instance for pair in candidate.losses})
        distance = self.distance(candidate)
        return max(distance, (count * distance + _PESSIMISM) / (count + 1))

    def distance(self, candidate: Candidate) -> float:
        """Its mean difference from the leader, squeezed so that it stays below the score of a failure."""
        if self._evidence.more_failures(candidate, self.leader) > 0:
            return FAILED_SCORE
        lead = self._evidence.lead(candidate, [self.leader])
        return FAILED_SCORE * lead / (FAILED_SCORE + abs(lead))

    def against_defaults(self, candidate: Candidate) -> float | None:
        """Its change from the leader, added to the leader's from the defaults. None if it has no result."""
        evidence = self._evidence
        if evidence.more_failures(candidate, self.leader) > 0 or candidate.has_only_failed:
            return math.inf
        steps = (candidate, self.leader), (self.leader, self._defaults)
        changes = [evidence.differences(one.results, [other], evidence.scores.change) for one, other in steps]
        return sum(fmean(own or [0]) for own in changes) if candidate.results else None

    def gain(self) -> float:
        """By how many typical differences the leader is ahead of the defaults, without any damping."""
        scores = self._evidence.scores
        changes = self._evidence.differences(self._defaults.losses, [self.leader], scores.change)
        return fmean(changes or [0]) / (scores.usual or 1)

    def _is_outclassed(self, elite: Candidate, noise: float) -> bool:
        standing = Standing(self._evidence.differences(elite.losses, [self.leader]), 2 * noise)
        has_failed = self._evidence.more_failures(elite, self.leader) > 0
        return has_failed or is_beaten(standing, self._design.rules.elite_allowance)
