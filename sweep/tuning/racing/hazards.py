"""The race's pairs on which some candidates fail and others do not. They tell a risky challenger in few runs."""

from collections import Counter

from sweep.campaign.loss.losses import FAILED
from sweep.tuning.accounting.ledger import Candidate

_ATTEMPTS = 8  # failures on a pair that nobody has solved, after which it counts as hopeless


class Hazards:
    def __init__(self) -> None:
        self._failures: Counter[int] = Counter()  # by the pair's number
        self._solved: set[int] = set()

    def note(self, pair: int, has_failed: bool) -> None:
        if has_failed:
            self._failures[pair] += 1
        else:
            self._solved.add(pair)

    def worst_first(self) -> list[int]:
        return [pair for pair, _ in self._failures.most_common() if pair in self._solved]

    def put_first(self, unmet: list[int], challenger: Candidate, incumbent: Candidate) -> list[int]:
        """The order in which the challenger is to meet these pairs.

        First come those on which the incumbent has failed, since to solve one outweighs any loss on the others.
        The other hazards wait until it has had a run, or else most of the race would be spent on one pair.
        """
        chances = [
            pair
            for pair, failures in self._failures.items()
            if incumbent.losses.get(pair) == FAILED and (pair in self._solved or failures < _ATTEMPTS)
        ]
        urgent = [*chances, *(self.worst_first() if challenger.losses else [])]
        return list(dict.fromkeys([*(pair for pair in urgent if pair in unmet), *unmet])) if urgent else unmet
