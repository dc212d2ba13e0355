"""The one verdict on a setting against a baseline, which `compare`, `tune` and `report` share.

Both sides have run on the same instances and seeds. The instance is the unit, and three questions are asked apart:

1. Who fails more? The shares of failed runs are compared, instance by instance.
2. Who wins more instances? Wilcoxon's signed-rank test on the instances' changes.
3. How large is the average change? The mean of the log ratios, or with `average: plain` of the differences.

A side leads if it clearly fails less, or is clearly ahead in quality. It is better unless another answer contradicts
that. Losses are objectives turned so that lower is better, so a negative change favours the setting. A *side* is -1 for
the setting, 1 for the baseline and 0 for neither.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from sweep.campaign.config.reading import Average
from sweep.verdict.statistics import (
    ALPHA,
    FEWEST_UNITS,
    Floats,
    differences,
    holm,
    side_of_mean,
    sign_flip,
    signed_rank,
    student,
)

BETTER = "better"
WORSE = "worse"
MIXED = "mixed"
EQUIVALENT = "equivalent"
SAME = "no clear difference"
TOO_FEW = "not enough evidence"
UNFINISHED = "unfinished"
# What can speak against the side that leads.
FAILS_MORE = "failures"
LEAVES_UNSOLVED = "unsolved"
LOSES_MORE = "wins"
WORSE_ON_AVERAGE = "average"
WORSE_PLAIN_MEAN = "plain mean"

NO_RATIO = math.log(10)  # a change to, from or across zero has no ratio, and counts as tenfold
# Failures are a second way to lead, so their p is raised. This is the most that lets six instances reach 5%.
_FAILURE_CORRECTION = 1.6
_QUALITY_CORRECTION = 1.4  # and so is that of quality, where enough instances differ in failures for such a lead
# An objection takes less evidence than a claim: four instances that outweigh all the others are enough.
_OBJECTION_P = 0.2
_MORE_THAN_CHANCE = 0.1  # the p of a difference in failures that counts against a lead in quality
# A lead in failures says nothing of quality, so chance puts such a leader behind half of the time. To count against it,
# a loss must be clearer than that, or be this share of the objective.
_LOSS_P = 0.1
_LARGE_LOSS = 0.1


class Runs(NamedTuple):
    """One side's runs, in the same order as the other side's."""

    losses: Floats  # infinite for a run without a solution
    second: Floats  # losses in a second objective; NaN for a run that has none

    @classmethod
    def of(cls, losses: Floats) -> "Runs":
        """For runs that are judged by one objective."""
        return cls(losses, np.zeros(len(losses)))


class Lead(NamedTuple):
    side: int
    p: float


def log_ratios(losses: Floats, baseline: Floats) -> Floats:
    """Signed as the differences are, also for negative losses. Swapping the two changes only the sign."""
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.abs(np.log(np.abs(losses)) - np.log(np.abs(baseline)))
    has_ratio = np.sign(losses) * np.sign(baseline) > 0
    return np.sign(differences(losses, baseline)) * np.where(has_ratio, sizes, NO_RATIO)


class Evidence:
    """The answers to the three questions. Every array has one value for each instance, or for each solved one."""

    def __init__(self, instances: NDArray[Any], own: Runs, baseline: Runs, average: Average) -> None:
        """`instances` names the instance of each pair of runs."""
        self.average = average
        self.alpha = ALPHA  # of its intervals
        unit = np.unique(instances, return_inverse=True)[1]
        own_failed = np.isinf(own.losses)
        baseline_failed = np.isinf(baseline.losses)
        self.runs = len(unit)
        self.failed = int(own_failed.sum()), int(baseline_failed.sum())
        self._seeds = np.bincount(unit)
        self._failures = np.bincount(unit, 1.0 * own_failed + baseline_failed)  # of both sides
        self.failure_change = np.bincount(unit, 1.0 * own_failed - baseline_failed) / self._seeds

        # Quality is compared on the seeds on which both sides found a solution.
        both = ~own_failed & ~baseline_failed
        seeds = np.bincount(unit, both)
        self.solved = seeds > 0
        # The side that alone solved an instance, if one did.
        self.sole_solver = 1 * (np.bincount(unit, ~baseline_failed) > 0) - 1 * (np.bincount(unit, ~own_failed) > 0)

        def mean(values: Floats) -> Floats:
            return np.bincount(unit, np.where(both, values, 0))[self.solved] / seeds[self.solved]

        self.losses, self.baseline_losses = mean(own.losses), mean(baseline.losses)
        self.plain = differences(self.losses, self.baseline_losses)
        self.relative = log_ratios(self.losses, self.baseline_losses)
        has_second = ~np.isnan(own.second) & ~np.isnan(baseline.second)
        self.second = differences(*(mean(np.where(has_second, side.second, 0)) for side in (own, baseline)))
        self.changes = self.plain if average == "plain" else self.relative
        self.without_ratio = (np.sign(self.losses) * np.sign(self.baseline_losses) <= 0) & (self.plain != 0)

    @property
    def units(self) -> int:
        return len(self.solved)

    @cached_property
    def scores(self) -> Floats:
        """What quality is tested on: the changes, with two kinds of instance put in their place among them.

        A tie is decided by the second objective, and counts for less than any change. An instance that only one side
        solved counts for more than any change.
        """
        sizes = np.abs(self.changes[self.changes != 0])
        least, most = (sizes.min(), sizes.max()) if len(sizes) else (1, 1)
        tie_breaks = self.second / (np.abs(self.second).sum() or 1) * least / 2
        scores = 2 * most * np.sign(self.failure_change)
        scores[self.solved] = np.where(self.changes == 0, tie_breaks, self.changes)
        return scores

    @cached_property
    def outcomes(self) -> Floats:
        """For counting wins and losses: an instance goes to the side that fails less on it, and else to the better."""
        largest = np.abs(self.scores).max(initial=0) or 1
        beyond_any_score = largest * (np.sign(self.failure_change) + self.failure_change)
        return np.where(self.failure_change == 0, self.scores, beyond_any_score)

    @cached_property
    def failures(self) -> Lead:
        p = min(1.0, _FAILURE_CORRECTION * sign_flip(self.failure_change))
        return Lead(side_of_mean(self.failure_change), p)

    @cached_property
    def wins(self) -> Lead:
        return _by_ranks(self.scores[self.solved])

    @cached_property
    def quality(self) -> Lead:
        """Ranks weigh the instances alike, as the relative average does. The plain mean is tested as it is.

        Failures that look like chance are left out. Otherwise, if only one side ever fails, each instance on which it
        does is its loss, since it could gain by failing where it would have done badly.
        """
        scores = self.scores[self.solved]
        if any(map(self.fails_more, (-1, 1))):
            scores = self.scores if all(self.failed) else self.outcomes
        elif any(map(self.loses_instances, (-1, 1))):
            scores = self.scores
        return _by_mean(scores) if self.average == "plain" else _by_ranks(scores)

    @property
    def p(self) -> float | None:
        can_failures_lead = np.count_nonzero(self.failure_change) >= FEWEST_UNITS
        quality = self.quality.p * (_QUALITY_CORRECTION if can_failures_lead else 1)
        return min(quality, self.failures.p) if self.units >= FEWEST_UNITS else None

    @property
    def sharp_p(self) -> float | None:
        """A test of signs can say no more than that all instances agree. Then the t test says how clearly they do."""
        is_unanimous = self.solved.all() and abs(np.sign(self.changes).sum()) == self.units
        return min(self.p, student(self.changes)) if self.p is not None and is_unanimous else self.p

    @cached_property
    def averages_disagree(self) -> bool:
        """Whether the relative and the plain average point opposite ways, and the one not chosen does so clearly."""
        other = self.relative if self.average == "plain" else self.plain
        return side_of_mean(other) * side_of_mean(self.changes) < 0 and sign_flip(other) <= _OBJECTION_P

    @property
    def is_plain_change_large(self) -> bool:
        size = (np.abs(self.losses) + np.abs(self.baseline_losses))[self.plain != 0].sum() / 2
        return bool(abs(self.plain.sum()) > _LARGE_LOSS * size)

    def fails_more(self, side: int) -> bool:
        """Whether this side fails more often than the other, and more so than by chance."""
        return self.failures.side == -side and self.failures.p <= _FAILURE_CORRECTION * _MORE_THAN_CHANCE

    def loses_instances(self, side: int) -> bool:
        """Whether it never solves instances that the other does, and more than the failures elsewhere would explain."""
        is_lost = self.sole_solver == -side
        if not is_lost.any():
            return False
        elsewhere = ~is_lost & (
            self._failures < 2 * self._seeds
        )  # an instance that defeats both says nothing of chance
        rate = self._failures[elsewhere].sum() / max(1, 2 * self._seeds[elsewhere].sum())
        expected = (rate ** self._seeds[elsewhere | is_lost]).sum()
        return bool(stats.poisson.sf(is_lost.sum() - 1, expected) <= ALPHA)

    def objections(self, side: int, leads_by_failures: bool) -> list[str]:
        """What speaks against calling this side better."""
        found = {FAILS_MORE: self.fails_more(side), LOSES_MORE: self.wins.side == -side and self.wins.p <= ALPHA}
        if leads_by_failures:
            is_large = len(self.relative) > 0 and -side * self.relative.mean() > math.log1p(_LARGE_LOSS)
            found[WORSE_ON_AVERAGE] = is_large or _is_behind(self.scores[self.solved], side, _LOSS_P)
            found[WORSE_PLAIN_MEAN] = _is_behind(self.plain, side, 1 if self.is_plain_change_large else _LOSS_P)
        else:
            found[LEAVES_UNSOLVED] = not found[FAILS_MORE] and self.loses_instances(side)
            found[WORSE_ON_AVERAGE] = side_of_mean(self.changes) == -side
            found[WORSE_PLAIN_MEAN] = self.average == "relative" and _is_behind(self.plain, side, _OBJECTION_P)
        return [objection for objection, holds in found.items() if holds]


@dataclass(frozen=True)
class Verdict:
    word: str
    evidence: Evidence
    p: float | None  # after Holm's correction; None with too few instances
    alpha: float  # the level at which it would be found as the only difference among its family of comparisons
    leader: int = 0  # a side
    leads_by_failures: bool = False
    objections: Sequence[str] = ()


def judge(comparisons: Sequence[Evidence], share: float = 1, others: int = 0, is_sharp: bool = False) -> list[Verdict]:
    """The verdict on each, with Holm's correction for making them all.

    Args:
        comparisons: The evidence of each.
        share: Of the 5% chance of error, the part that these may have.
        others: Further comparisons of their family, which have shown no difference.
        is_sharp: Whether to go beyond what signs can show, as among very many settings.
    """
    found = holm([*(evidence.sharp_p if is_sharp else evidence.p for evidence in comparisons), *[1.0] * others])
    adjusted = [None if p is None else min(1.0, p / share) for p in found]
    strictest = share * ALPHA / max(1, len(found))
    return [_decide(evidence, p, strictest) for evidence, p in zip(comparisons, adjusted, strict=False)]


def _decide(evidence: Evidence, p: float | None, strictest: float) -> Verdict:
    if p is None:
        return Verdict(TOO_FEW, evidence, None, strictest)
    if p <= ALPHA:
        by_failures = evidence.failures.p <= ALPHA
        leader = evidence.failures.side if by_failures else evidence.quality.side
        objections = evidence.objections(leader, by_failures)
        word = MIXED if objections else BETTER if leader < 0 else WORSE
        return Verdict(word, evidence, p, strictest, leader, by_failures, objections)
    # Neither side leads. But one may clearly win the instances that both solved, and lose in another way.
    wins = evidence.wins
    if wins.p <= strictest and (objections := evidence.objections(wins.side, leads_by_failures=False)):
        return Verdict(MIXED, evidence, p, strictest, wins.side, False, objections)
    # Or one may win most instances narrowly, and clearly lose on average.
    majority = side_of_mean(np.sign(evidence.changes))
    if majority and _is_behind(evidence.changes, majority, strictest):
        return Verdict(MIXED, evidence, p, strictest, majority, False, [WORSE_ON_AVERAGE])
    is_split = evidence.averages_disagree and sign_flip(evidence.changes) <= _OBJECTION_P
    return Verdict(MIXED if is_split else SAME, evidence, p, strictest)


def _is_behind(changes: Floats, side: int, most_p: float) -> bool:
    return side_of_mean(changes) == -side and sign_flip(changes) <= most_p


def _by_ranks(values: Floats) -> Lead:
    p, effect = signed_rank(values)
    return Lead(-int(np.sign(effect)), p)


def _by_mean(values: Floats) -> Lead:
    return Lead(side_of_mean(values), sign_flip(values))
