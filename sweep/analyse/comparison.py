"""Which settings of a campaign differ, and the findings in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.analyse.explaining import Explanation
from sweep.analyse.results import MISSING, Arm, Results
from sweep.analyse.sizes import Paired
from sweep.analyse.statistics import ALPHA, FEWEST_UNITS, Ranking, friedman, side_of_mean
from sweep.analyse.timing import timing_of
from sweep.analyse.verdict import BETTER, MIXED, SAME, TOO_FEW, WORSE, Evidence, Runs, Verdict, judge
from sweep.analyse.wording import counted, listed, p_statement

MOST_CONTRASTS = 100
UNFINISHED = "unfinished"
_MOST_COPIES = 3
_MANY_MORE_FAILURES = 0.25  # as a share of the runs


@dataclass(frozen=True)
class Contrast:
    arm: int
    baseline: int
    explanation: Explanation

    @property
    def verdict(self) -> Verdict:
        return self.explanation.verdict

    @property
    def paired(self) -> Paired:
        return self.explanation.paired


@dataclass(frozen=True)
class Comparison:
    contrasts: list[Contrast]
    ranking: Ranking | None  # over the instances that every setting has finished
    near_best: Sequence[int] = ()  # the settings that the ranks cannot tell from the best, that one first
    outsiders: Sequence[int] = ()  # those that rank clearly lower, yet have a better average than the best


def compare_arms(results: Results) -> Comparison:
    pairs = _pairs(results.arms)
    pairs = pairs if len(pairs) <= MOST_CONTRASTS else []
    finished = ~np.isnan(results.losses)
    evidence = {pair: results.evidence(*pair) for pair in pairs}
    whole = [pair for pair in pairs if finished[:, list(pair)].all()]
    verdicts = dict(zip(whole, judge([evidence[pair] for pair in whole]), strict=True))
    contrasts = []
    for pair in pairs:
        verdict = verdicts.get(pair) or Verdict(UNFINISHED, evidence[pair], None, ALPHA)
        own, baseline = (_quoted(results.arms[arm]) for arm in pair)
        timing = timing_of(*results.side_by_side(*pair))
        contrasts.append(
            Contrast(
                *pair, Explanation(verdict, timing, own, baseline, results.maximise, measured=results.measure.name)
            )
        )
    if not (common := finished.all(axis=1)).any() or len(results.arms) < 2:
        return Comparison(contrasts, None)
    criteria = [results.failure_rates, results.losses, *([] if results.second is None else [results.second])]
    ranking = friedman(*(criterion[common] for criterion in criteria))
    close = _near_best(ranking)
    others = sorted(set(range(len(results.arms))) - set(close))
    return Comparison(contrasts, ranking, close, [arm for arm in others if _has_better_average(results, arm, close[0])])


def _has_better_average(results: Results, arm: int, other: int) -> bool:
    """Of a setting that does not fail much more often."""
    solved = np.isfinite(results.losses[:, [arm, other]]).all(axis=1)
    more_failures = results.failure_rates[:, arm] - results.failure_rates[:, other]
    if not solved.any() or np.nanmean(more_failures) > _MANY_MORE_FAILURES:
        return False
    own, others = (Runs.of(results.losses[solved, index]) for index in (arm, other))
    evidence = Evidence(np.flatnonzero(solved), own, others, results.average)
    return side_of_mean(evidence.changes) < 0 or (side_of_mean(evidence.plain) < 0 and evidence.averages_disagree)


def _quoted(arm: Arm) -> str:
    return f"“{arm.label}”"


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


def findings(results: Results, comparison: Comparison, most: int = 12) -> list[str]:
    """Warnings first, then the clearest differences, then the ranking."""
    runs = results.runs
    lines = []
    if missing := int((runs["status"] == MISSING).sum()):
        lines.append(
            f"Unfinished: {missing:,} of {len(runs):,} runs are missing. Settings that lack runs get no verdict."
        )
    if failed := int(runs["failed"].sum()):
        lines.append(
            f"{failed:,} of {len(runs):,} runs failed or found no solution. Failures are compared by their rate, "
            "and objectives on the runs that both settings solved."
        )
    if results.infeasible:
        lines.append(f"{len(results.infeasible)} instances have no solution, and are left out.")
    if copies := results.manifest.get("copies"):
        pairs = listed([f"{copy} of {original}" for copy, original in list(copies.items())[:_MOST_COPIES]])
        lines.append(
            f"Warning: {len(copies)} of the instances are copies of others, such as {pairs}. They count as instances "
            "of their own, which makes every verdict look surer than it is. Remove them."
        )
    clear = [one for one in comparison.contrasts if one.verdict.word in (BETTER, WORSE, MIXED)]
    clear.sort(key=lambda one: -abs(one.paired.effect))
    others = [one for one in comparison.contrasts if one.verdict.word in (SAME, TOO_FEW)]
    if any(one.verdict.word == TOO_FEW for one in others):
        lines.append(
            f"Not enough evidence for a test: that takes {FEWEST_UNITS} instances, "
            f"and this has {len(results.instances)}. More seeds do not help."
        )
    lines += [_paragraph(one.explanation) for one in (clear + others)[:most]]
    if unsaid := (clear + others)[most:]:
        lines.append(
            f"Of all {len(comparison.contrasts)} comparisons, {len(clear)} show a difference; the table has them all."
        )
        if any(one.explanation.timing.other_times or one.explanation.timing.other_hosts for one in unsaid):
            lines.append("Warning: some of the others compare time-limited runs from different times or hosts.")
    if comparison.ranking and len(results.arms) > 2 and not missing:
        lines += _ranking(results, comparison.ranking, comparison.near_best)
        if comparison.outsiders:
            names = listed([_quoted(results.arms[arm]) for arm in comparison.outsiders])
            lines[-1] += (
                f" But ranks ignore the size of a difference: an average of the objective is better with {names}."
            )
    if len(results.arms) > 1 and not comparison.contrasts:
        lines.append(f"No pair was tested, as that would take more than {MOST_CONTRASTS} tests. Compare the best few.")
    if len(results.arms) == 1:
        lines.append("There is one setting, so there is nothing to compare.")
    return lines


def _paragraph(explanation: Explanation) -> str:
    own = explanation.own
    other = explanation.baseline
    paired = explanation.paired
    verdict = explanation.verdict
    if verdict.word == MIXED:
        claim = f"The result of {own} against {other} is mixed: {explanation.conflict()}"
    elif verdict.word == SAME:
        claim = f"No clear difference between {own} and {other}"
    elif verdict.word == TOO_FEW:
        claim = f"There is no verdict on {own} against {other}"
    else:
        claim = f"{own} is {verdict.word} than {other}"
        if verdict.leads_by_failures:
            claim += f", because it fails {'less' if verdict.word == BETTER else 'more'} often"
    test = "" if verdict.p is None else f" (Holm {p_statement(verdict.p)})"
    counts = f"{own} is better on {paired.better}, same on {paired.same}, worse on {paired.worse} instances{test}."
    if verdict.evidence.failure_change.any():
        counts = f"Counting failures first, {counts}"
    return " ".join([f"{claim}.", *explanation.sizes(), counts, *explanation.remarks()])


def _near_best(ranking: Ranking) -> list[int]:
    ranks = ranking.mean_ranks
    order = sorted(range(len(ranks)), key=ranks.__getitem__)
    if ranking.p is None or ranking.critical_difference is None or ranking.p > ALPHA:
        return order
    return [arm for arm in order if ranks[arm] - min(ranks) <= ranking.critical_difference]


def _ranking(results: Results, ranking: Ranking, near_best: Sequence[int]) -> list[str]:
    ranks = ranking.mean_ranks
    if len(set(ranks)) == 1:
        return [f"All {len(ranks)} settings have the same mean rank."]
    leaders = [_quoted(arm) for arm, rank in zip(results.arms, ranks, strict=True) if rank == min(ranks)]
    best = f"Of the {len(ranks)} settings, the best mean rank is {min(ranks):.2f}, for {listed(leaders)}."
    if ranking.p is None:
        return [f"{best} With so few instances, no setting can be told from the best."]
    test = f"Friedman {p_statement(ranking.p)}"
    if ranking.p > ALPHA:
        return [f"{best} That may be chance: by rank, no setting can be told from the best ({test})."]
    close = [_quoted(results.arms[arm]) for arm in near_best[len(leaders) :]]
    if not close:
        return [f"{best} All others rank clearly lower ({test}, and Nemenyi's test)."]
    return [
        f"{best} But that is not clearly ahead of {counted(len(close), 'other setting')}: {listed(close)}. "
        f"The settings are not all equal ({test})."
    ]
