"""The rule by which a candidate leaves the race."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sweep.tuning.design.rules import Rules

_IMAGINED = 2  # instances with the usual noise, so that a few that agree by chance do not look certain


class Standing(NamedTuple):
    """A candidate against its rivals. Positive numbers count against it."""

    differences: Sequence[float]  # one for each instance
    noise: float  # the usual variance of one of those
    progress: float = 0  # the share of the race's pairs that it has met


def allowance_after(runs: int, rules: Rules) -> float:
    """By how many standard errors a new challenger may be behind. A longer study can allow for more bad luck."""
    doublings = math.log2(max(1, runs / rules.runs_without_allowance))
    return min(rules.most_allowance, rules.allowance_a_doubling * doublings)


def is_beaten(standing: Standing, allowance: float) -> bool:
    """Whether it is behind by more than the allowance, in standard errors. That fades as it meets the pairs."""
    differences, noise, progress = standing
    count = len(differences)
    if not count:
        return False
    total = sum(differences)
    squares = sum((difference - total / count) ** 2 for difference in differences)
    error = math.sqrt(count * (squares + _IMAGINED * noise) / (count - 1 + _IMAGINED))  # of the total
    return total > (1 - progress) * allowance * error
