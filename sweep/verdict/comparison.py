"""Which settings of a campaign differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sweep.verdict.judging import BETTER, EQUIVALENT, UNFINISHED, WORSE, Evidence, Runs, Verdict, judge
from sweep.verdict.results import MISSING, Arm, Results
from sweep.verdict.sequential import last_verdicts
from sweep.verdict.sizes import Paired, measure
from sweep.verdict.statistics import ALPHA, Ranking, friedman, side_of_mean
from sweep.verdict.stopping import Course, Pair, follow, up_to
from sweep.verdict.timing import Timing, timing_of

MOST_CONTRASTS = 100
_MANY_MORE_FAILURES = 0.25  # as a share of the runs


@dataclass(frozen=True)
class Contrast:
    arm: int
    baseline: int
    verdict: Verdict
    timing: Timing
    slots: int | None = None  # at which it was settled, if that was early
    is_shared: bool = False  # whether both sides are the very same runs

    @cached_property
    def paired(self) -> Paired:
        return measure(self.verdict.evidence)


@dataclass(frozen=True)
class Comparison:
    contrasts: list[Contrast]
    course: Course | None  # if it stops early
    ranking: Ranking | None  # over the instances that every setting has finished
    near_best: Sequence[int] = ()  # the settings that cannot be told from the best, by their mean ranks
    outsiders: Sequence[int] = ()  # of those, the ones that rank far lower, yet have a better average


def course_of(results: Results) -> Course:
    return follow(results, _tested_pairs(results), results.margin)


def sides_of(results: Results, contrast: Contrast) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs that its verdict rests on."""
    pair = contrast.arm, contrast.baseline
    return up_to(results, pair, contrast.slots) if contrast.slots else results.side_by_side(*pair)


def _tested_pairs(results: Results) -> list[Pair]:
    pairs = _pairs(results.arms)
    return pairs if len(pairs) <= MOST_CONTRASTS else []


def _contrasts(results: Results, course: Course | None) -> list[Contrast]:
    pairs = _tested_pairs(results)
    settled = {pair: course.settled[pair] for pair in pairs if pair in course.settled} if course else {}
    sides = {
        pair: up_to(results, pair, settled[pair][1]) if pair in settled else results.side_by_side(*pair)
        for pair in pairs
    }
    evidence = {pair: results.evidence_of(*sides[pair]) for pair in pairs if pair not in settled}
    unfinished = set(results.runs.loc[results.runs["status"] == MISSING, "arm"])
    whole = [pair for pair in evidence if unfinished.isdisjoint(pair)]
    unrefuted = sum(verdict.word == EQUIVALENT for verdict, _ in settled.values())
    has_looked = course is not None and course.has_early_looks
    last = last_verdicts([evidence[pair] for pair in whole], unrefuted, results.margin, has_looked)
    verdicts = dict(zip(whole, last, strict=True))
    contrasts = []
    for pair in pairs:
        verdict, slots = settled.get(pair) or (
            verdicts.get(pair) or Verdict(UNFINISHED, evidence[pair], None, ALPHA),
            None,
        )
        own, other = sides[pair]
        timing = Timing(None, False, False) if any(map(results.is_foreign, pair)) else timing_of(own, other)
        is_shared = len(own) > 0 and (own["key"].to_numpy() == other["key"].to_numpy()).all()
        contrasts.append(Contrast(*pair, verdict, timing, slots, is_shared))
    return contrasts


def compare_arms(results: Results) -> Comparison:
    course = course_of(results) if "rounds" in results.manifest else None
    contrasts = _contrasts(results, course)
    finished = ~np.isnan(results.losses)
    if not (common := finished.all(axis=1)).any() or len(results.arms) < 2:
        return Comparison(contrasts, course, None)
    criteria = [results.failure_rates, results.losses, *([] if results.second is None else [results.second])]
    ranking = friedman(*(criterion[common] for criterion in criteria))
    return Comparison(contrasts, course, ranking, *_near_best(results, ranking, contrasts, course))


def _has_better_average(results: Results, arm: int, other: int) -> bool:
    """Whether either average favours this setting, unless it fails much more often."""
    solved = np.isfinite(results.losses[:, [arm, other]]).all(axis=1)
    more_failures = results.failure_rates[:, arm] - results.failure_rates[:, other]
    if not solved.any() or np.nanmean(more_failures) > _MANY_MORE_FAILURES:
        return False
    own, others = (Runs.of(results.losses[solved, index]) for index in (arm, other))
    evidence = Evidence(np.flatnonzero(solved), own, others, results.average)
    return side_of_mean(evidence.changes) < 0 or (side_of_mean(evidence.plain) < 0 and evidence.averages_disagree)


def _pairs(arms: list[Arm]) -> list[Pair]:
    """Each variant against the first at the same point of the grid; without variants, each point against the first."""
    baselines = [index for index, arm in enumerate(arms) if arm.variant == arms[0].variant]
    if len(baselines) == len(arms):
        return [(index, 0) for index in range(1, len(arms))]
    if len(arms) - len(baselines) > MOST_CONTRASTS:
        return [(index, 0) for index in range(len(baselines), len(arms))]
    pairs = []
    for index, arm in enumerate(arms):
        if arm.variant != arms[0].variant:
            alike = [
                base
                for base in baselines
                if all(arm.point.get(name, value) == value for name, value in arms[base].point.items())
            ]
            pairs += [(index, base) for base in alike or baselines]
    return pairs


def _near_best(
    results: Results, ranking: Ranking, contrasts: Sequence[Contrast], course: Course | None
) -> tuple[list[int], list[int]]:
    """Those that no verdict calls worse than another, and that are not clearly behind the first in rank.

    Where a setting has been compared with that one, the verdict stands, so that no two findings disagree.
    The outsiders come second.
    """
    order = sorted(range(len(ranking.mean_ranks)), key=ranking.mean_ranks.__getitem__)
    beaten = {one.arm for one in contrasts if one.verdict.word == WORSE}
    beaten |= {one.baseline for one in contrasts if one.verdict.word == BETTER}
    beaten |= {arm for (arm, _), (verdict, _) in course.settled.items() if verdict.word == WORSE} if course else set()
    best, *others = [arm for arm in order if arm not in beaten] or order
    if ranking.p is None or ranking.critical_difference is None or ranking.p > ALPHA:
        return [best, *others], []
    compared = {arm for one in contrasts if best in (one.arm, one.baseline) for arm in (one.arm, one.baseline)}
    lowest = ranking.mean_ranks[best] + ranking.critical_difference
    far = {arm for arm in others if ranking.mean_ranks[arm] > lowest}
    outsiders = {arm for arm in far if _has_better_average(results, arm, best)}
    doubtful = [arm for arm in others if arm not in compared and arm not in far]
    verdicts = judge([results.evidence(arm, best) for arm in doubtful], is_sharp=True)
    behind = (far - outsiders - compared) | {
        arm for arm, verdict in zip(doubtful, verdicts, strict=True) if verdict.word == WORSE
    }
    return [best, *(arm for arm in others if arm not in behind)], sorted(outsiders)
