"""How large a change is, in the units in which it is shown, and how large a one could have been missed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.analyse.statistics import FEWEST_FOR_INTERVAL, Floats, Interval, detectable, mean_interval, signed_rank
from sweep.analyse.verdict import Evidence, Verdict

_LARGEST_LOG_RATIO = 600  # the exponential of more is no float
_FINEST_SHARE = 1 / 4  # of what could have been missed: the least change for which instances are asked


@dataclass(frozen=True)
class Paired:
    """One setting against a baseline, as a study's record holds it. Changes are of losses, so negative is better."""

    units: int
    better: int
    same: int
    worse: int
    p: float | None  # before any correction for several comparisons; None with too few units
    effect: float  # the rank-biserial correlation, from -1 (always worse) to 1 (always better)
    difference: Interval | None  # the plain mean, over the units that both solved
    per_cent: Interval | None  # from the mean log ratio; None where most changes have no ratio
    second: Interval | None  # the plain mean of the change in a second objective


class Blindness(NamedTuple):
    """What a comparison that found no difference could not see. Sizes are positive."""

    missed: float
    sought: float  # a smaller change: the one that was seen, unless that is tiny
    more_units: int  # that would show it
    is_per_cent: bool


def measure(evidence: Evidence) -> Paired:
    outcomes = evidence.outcomes
    return Paired(
        units=evidence.units,
        better=int((outcomes < 0).sum()),
        same=int((outcomes == 0).sum()),
        worse=int((outcomes > 0).sum()),
        p=evidence.p,
        effect=signed_rank(outcomes)[1],
        difference=mean_interval(evidence.plain) if len(evidence.plain) else None,
        per_cent=per_cent_of(evidence),
        second=mean_interval(evidence.second) if evidence.second.any() else None,
    )


def has_per_cent(evidence: Evidence) -> bool:
    """Whether at least half of the changes have a ratio. Ties have no say in that."""
    return len(evidence.plain) > 0 and 2 * evidence.without_ratio.sum() <= np.count_nonzero(evidence.plain)


def shows_per_cent(evidence: Evidence) -> bool:
    return evidence.average == "relative" and has_per_cent(evidence)


def _log_ratios(evidence: Evidence) -> Floats:
    return evidence.relative[~evidence.without_ratio]


def per_cent_of(evidence: Evidence) -> Interval | None:
    if not has_per_cent(evidence):
        return None
    found = mean_interval(_log_ratios(evidence))
    # A negative loss that falls grows in size, as a profit does. Its per cent is of that size.
    changed = evidence.baseline_losses[(evidence.plain != 0) & ~evidence.without_ratio]
    sign = -1 if np.sign(changed).sum() < 0 else 1

    def converted(log_ratio: float) -> float:
        return 100 * sign * math.expm1(min(sign * log_ratio, _LARGEST_LOG_RATIO))

    if found.low is None or found.high is None:
        return Interval(converted(found.mean), None, None)
    return Interval(converted(found.mean), converted(found.low), converted(found.high))


def blindness(verdict: Verdict) -> Blindness | None:
    """None if there are too few values, or they do not vary."""
    evidence = verdict.evidence
    is_per_cent = shows_per_cent(evidence)
    values = _log_ratios(evidence) if is_per_cent else evidence.plain
    if len(values) < FEWEST_FOR_INTERVAL or not values.any():
        return None
    seen = abs(float(values.mean()))
    missed = max(detectable(values, verdict.alpha), seen)
    sought = max(seen, _FINEST_SHARE * missed)
    by_spread = (missed / sought) ** 2
    # However steady the changes are, a test of signs needs this many that are not ties.
    by_signs = math.ceil(math.log2(2 / verdict.alpha)) / np.count_nonzero(values)
    more = math.ceil(evidence.units * max(by_spread - 1, by_signs - 1, _FINEST_SHARE))
    if is_per_cent:
        missed, sought = (100 * math.expm1(min(size, _LARGEST_LOG_RATIO)) for size in (missed, sought))
    return Blindness(missed, sought, more, is_per_cent)
