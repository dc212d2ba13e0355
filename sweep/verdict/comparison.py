"""Which settings of a campaign differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.verdict.judging import BETTER, UNFINISHED, WORSE, Evidence, Runs, Verdict, judge
from sweep.verdict.results import Arm, Results
from sweep.verdict.sizes import Paired, measure
from sweep.verdict.statistics import ALPHA, Ranking, friedman, side_of_mean
from sweep.verdict.timing import Timing, timing_of

MOST_CONTRASTS = 100
_MANY_MORE_FAILURES = 0.25  # as a share of the runs


@dataclass(frozen=True)
class Contrast:
    arm: int
    baseline: int
    verdict: Verdict
    timing: Timing

    @cached_property
    def paired(self) -> Paired:
        return measure(self.verdict.evidence)


@dataclass(frozen=True)
class Comparison:
    contrasts: list[Contrast]
    ranking: Ranking | None  # over the instances that every setting has finished
    near_best: Sequence[int] = ()  # the settings that cannot be told from the best, by their mean ranks
    outsiders: Sequence[int] = ()  # of those, the ones that rank far lower, yet have a better average


def compare_arms(results: Results) -> Comparison:
    pairs = _pairs(results.arms)
    pairs = pairs if len(pairs) <= MOST_CONTRASTS else []
    finished = ~np.isnan(results.losses)
    evidence = {}
    timings = {}
    for pair in pairs:
        sides = results.side_by_side(*pair)
        evidence[pair] = results.evidence_of(*sides)
        timings[pair] = timing_of(*sides)
    whole = [pair for pair in pairs if finished[:, list(pair)].all()]
    verdicts = dict(zip(whole, judge([evidence[pair] for pair in whole]), strict=True))
    contrasts = []
    for pair in pairs:
        verdict = verdicts.get(pair) or Verdict(UNFINISHED, evidence[pair], None, ALPHA)
        contrasts.append(Contrast(*pair, verdict, timings[pair]))
    if not (common := finished.all(axis=1)).any() or len(results.arms) < 2:
        return Comparison(contrasts, None)
    criteria = [results.failure_rates, results.losses, *([] if results.second is None else [results.second])]
    ranking = friedman(*(criterion[common] for criterion in criteria))
    return Comparison(contrasts, ranking, *_near_best(results, ranking, contrasts))


def _has_better_average(results: Results, arm: int, other: int) -> bool:
    """Whether either average favours this setting, unless it fails much more often."""
    solved = np.isfinite(results.losses[:, [arm, other]]).all(axis=1)
    more_failures = results.failure_rates[:, arm] - results.failure_rates[:, other]
    if not solved.any() or np.nanmean(more_failures) > _MANY_MORE_FAILURES:
        return False
    own, others = (Runs.of(results.losses[solved, index]) for index in (arm, other))
    evidence = Evidence(np.flatnonzero(solved), own, others, results.average)
    return side_of_mean(evidence.changes) < 0 or (side_of_mean(evidence.plain) < 0 and evidence.averages_disagree)


def _pairs(arms: list[Arm]) -> list[tuple[int, int]]:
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


def _near_best(results: Results, ranking: Ranking, contrasts: Sequence[Contrast]) -> tuple[list[int], list[int]]:
    """Those that no verdict calls worse than another, and that are not clearly behind the first in rank.

    Where a setting has been compared with that one, the verdict stands, so that no two findings disagree.
    The outsiders come second.
    """
    order = sorted(range(len(ranking.mean_ranks)), key=ranking.mean_ranks.__getitem__)
    beaten = {one.arm for one in contrasts if one.verdict.word == WORSE}
    beaten |= {one.baseline for one in contrasts if one.verdict.word == BETTER}
    best, *others = [arm for arm in order if arm not in beaten] or order
    if ranking.p is None or ranking.critical_difference is None or ranking.p > ALPHA:
        return [best, *others], []
    compared = {arm for one in contrasts if best in (one.arm, one.baseline) for arm in (one.arm, one.baseline)}
    lowest = ranking.mean_ranks[best] + ranking.critical_difference
    far = {arm for arm in others if ranking.mean_ranks[arm] > lowest}
    outsiders = {arm for arm in far if _has_better_average(results, arm, best)}
    doubtful = [arm for arm in others if arm not in compared and arm not in far]
    verdicts = judge([results.evidence(arm, best) for arm in doubtful])
    behind = (far - outsiders - compared) | {
        arm for arm, verdict in zip(doubtful, verdicts, strict=True) if verdict.word == WORSE
    }
    return [best, *(arm for arm in others if arm not in behind)], sorted(outsiders)
