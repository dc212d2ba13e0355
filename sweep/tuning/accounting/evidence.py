"""What the runs show of the candidates. Seeds are averaged, so that the instance is the unit."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from statistics import fmean

from sweep.campaign.loss.losses import FAILED, Loss
from sweep.tuning.accounting.ledger import Candidate, Pair
from sweep.tuning.accounting.scores import Scores
from sweep.tuning.design.design import Design
from sweep.verdict.statistics import FEWEST_UNITS

_FEWEST_TO_TRIM = 4  # instances
_ATTEMPTS = 8  # failures on a pair that nobody has solved, after which it counts as hopeless


class Evidence:
    def __init__(self, design: Design) -> None:
        self.scores = Scores(design.average == "plain", design.rules)
        self._trimmed_share = 0 if design.average == "plain" else design.rules.trimmed_share
        self._rare = design.rules.rare_errors
        self._is_by_instance = len(design.training) >= FEWEST_UNITS
        self._runs: Counter[Hashable] = Counter()  # by instance
        self._errors: Counter[Hashable] = Counter()
        self._failures: Counter[Pair] = Counter()
        self._solved: set[Pair] = set()

    def add(self, candidate: Candidate, pair: Pair, loss: Loss, is_error: bool) -> None:
        candidate.losses_like(pair)[pair] = loss
        self._runs[pair.group] += 1
        if is_error:
            self._errors[pair.group] += 1
            candidate.errors.add(pair)
        if loss != FAILED:
            self._solved.add(pair)
            self.scores.observe(pair.group, loss)
        elif not pair.is_short:
            self._failures[pair] += 1

    def differences(
        self,
        losses: Mapping[Pair, Loss],
        rivals: Sequence[Candidate],
        measure: Callable[[Hashable, Loss, Loss], float] | None = None,
    ) -> list[float]:
        """These losses against the rivals' on the same pairs: one for each instance or, with few of those, each run."""
        measure = measure or self.scores.difference
        units: dict[Hashable, list[float]] = defaultdict(list)
        for pair, loss in losses.items():
            others = [other for rival in rivals if (other := rival.losses_like(pair).get(pair, FAILED)) != FAILED]
            if others and loss != FAILED:
                total = sum(measure(pair.group, loss, other) for other in others)
                units[pair.instance if self._is_by_instance else pair].append(total / len(others))
        return trimmed([sum(own) / len(own) for own in units.values()], self._trimmed_share)

    def lead(self, candidate: Candidate, rivals: Sequence[Candidate]) -> float:
        """The mean of its differences, so negative if it is ahead."""
        return fmean(self.differences(candidate.results, rivals) or [0])

    def more_failures(self, candidate: Candidate, rival: Candidate) -> int:
        """On the pairs that both have met."""
        shared = (pair for pair in candidate.results if pair in rival.losses_like(pair))
        return sum(self.has_failed(candidate, pair) - self.has_failed(rival, pair) for pair in shared)

    def has_failed(self, candidate: Candidate, pair: Pair) -> bool:
        """An error is not held against a candidate if errors are rare both in its runs and on that instance."""
        if pair not in candidate.errors:
            return candidate.losses_like(pair).get(pair) == FAILED
        is_rare = len(candidate.errors) <= self._rare * len(candidate.results)
        return not (is_rare and self._errors[pair.group] <= max(1, self._rare * self._runs[pair.group]))

    def hazards(self) -> list[Pair]:
        """The pairs on which some have failed and others have not, the worst first."""
        return [pair for pair, _ in self._failures.most_common() if pair in self._solved]

    def chances_against(self, leader: Candidate) -> list[Pair]:
        """The pairs on which it has failed, and another may not."""
        hopeful = (pair for pair, failures in self._failures.items() if pair in self._solved or failures < _ATTEMPTS)
        return [pair for pair in hopeful if self.has_failed(leader, pair)]


def trimmed(differences: Sequence[float], share: float) -> list[float]:
    """This share of them, the largest, are cut to the size of the next. Ties do not count."""
    sizes = sorted(abs(difference) for difference in differences if difference)
    if len(sizes) < _FEWEST_TO_TRIM:
        return list(differences)
    most = sizes[-1 - math.ceil(share * len(sizes))]
    return [max(-most, min(most, difference)) for difference in differences]
