"""How large a change is, in the units in which it is shown, and how large a one could have been missed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sweep.verdict.judging import Evidence, Verdict
from sweep.verdict.statistics import Floats, Interval, detectable, mean_interval, side_of_mean, signed_rank

_LARGEST_LOG_RATIO = 600  # the exponential of more is no float
_FEWEST_MORE = 1 / 4  # of the instances that there are
_LEAST_CHANGE = 1e-3  # of what could have been missed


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
    per_cent: Interval | None  # from the mean log ratio; None where the changes that have no ratio prevail
    second: Interval | None  # the plain mean of the change in a second objective

    def size(self, in_per_cent: bool) -> Interval | None:
        return self.per_cent if in_per_cent else self.difference


class Blindness(NamedTuple):
    """What a test that found no difference could not see. Sizes are positive."""

    missed: float | None  # None if the values were too few for any change to show
    sought: float  # the smaller change that was seen
    more_units: int  # that would show it


def measure(evidence: Evidence) -> Paired:
    outcomes = evidence.outcomes
    return Paired(
        units=evidence.units,
        better=int((outcomes < 0).sum()),
        same=int((outcomes == 0).sum()),
        worse=int((outcomes > 0).sum()),
        p=evidence.p,
        effect=signed_rank(outcomes)[1],
        difference=mean_interval(evidence.plain, evidence.alpha) if len(evidence.plain) else None,
        per_cent=per_cent_of(evidence) if has_per_cent(evidence) else None,
        second=mean_interval(evidence.second, evidence.alpha) if evidence.second.any() else None,
    )


def has_per_cent(evidence: Evidence) -> bool:
    """Whether the changes that have a ratio can speak for all: they are the greater half, and point the same way."""
    if not len(evidence.plain) or 2 * evidence.without_ratio.sum() > np.count_nonzero(evidence.plain):
        return False
    return side_of_mean(_log_ratios(evidence)) == side_of_mean(evidence.relative)


def shows_per_cent(evidence: Evidence) -> bool:
    return evidence.average == "relative" and has_per_cent(evidence)


def _log_ratios(evidence: Evidence) -> Floats:
    return evidence.relative[~evidence.without_ratio]


def _as_per_cent(evidence: Evidence, log_ratio: float) -> float:
    """A negative loss that falls grows in size, as a profit does. Its per cent is of that size."""
    changed = evidence.baseline_losses[(evidence.plain != 0) & ~evidence.without_ratio]
    sign = -1 if np.sign(changed).sum() < 0 else 1
    return 100 * sign * math.expm1(min(sign * log_ratio, _LARGEST_LOG_RATIO))


def per_cent_of(evidence: Evidence) -> Interval:
    found = mean_interval(_log_ratios(evidence), evidence.alpha)
    low, high = (None if end is None else _as_per_cent(evidence, end) for end in (found.low, found.high))
    return Interval(_as_per_cent(evidence, found.mean), low, high)


def quality_blindness(verdict: Verdict) -> Blindness | None:
    """In the unit in which the change is shown. None if no instance differs."""
    evidence = verdict.evidence
    if not shows_per_cent(evidence):
        return _blindness(evidence.plain, verdict)
    values = _log_ratios(evidence)
    if (found := _blindness(values, verdict)) is None or found.missed is None:
        return found
    side = side_of_mean(values) or 1
    missed, sought = (abs(_as_per_cent(evidence, side * size)) for size in (found.missed, found.sought))
    return Blindness(missed, sought, found.more_units)


def failure_blindness(verdict: Verdict) -> Blindness | None:
    """In percentage points of the runs."""
    return _blindness(100 * verdict.evidence.failure_change, verdict)


def _blindness(values: Floats, verdict: Verdict) -> Blindness | None:
    if not values.any():
        return None
    units = verdict.evidence.units
    seen = abs(float(values.mean()))
    # However large and steady the changes are, a test of signs needs this many that are not ties.
    by_signs = math.ceil(math.log2(2 / verdict.alpha)) / np.count_nonzero(values)
    if by_signs > 1:
        return Blindness(None, seen, math.ceil(units * max(by_signs - 1, _FEWEST_MORE)))
    missed = max(detectable(values, verdict.alpha), seen)
    sought = max(seen, _LEAST_CHANGE * missed)
    return Blindness(missed, sought, math.ceil(units * max((missed / sought) ** 2 - 1, _FEWEST_MORE)))
