"""Which settings differ, and the verdict in words."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from sweep.analyse.results import MISSING, Arm, Results
from sweep.analyse.statistics import ALPHA, FEWEST_UNITS, Paired, Ranking, compare_paired, friedman, holm
from sweep.analyse.wording import change, p_statement

MOST_CONTRASTS = 100
BETTER, WORSE, SAME, TOO_FEW, UNFINISHED, MIXED = (
    "better",
    "worse",
    "no clear difference",
    "not enough evidence",
    "unfinished",
    "mixed",
)


@dataclass(frozen=True)
class Contrast:
    arm: int
    baseline: int
    paired: Paired
    p: float | None  # after Holm's correction
    verdict: str


@dataclass(frozen=True)
class Comparison:
    contrasts: list[Contrast]
    ranking: Ranking | None  # over the instances that every setting has finished


def compare_arms(results: Results) -> Comparison:
    losses, pairs = results.losses, _pairs(results.arms)
    pairs = pairs if len(pairs) <= MOST_CONTRASTS else []
    finished = ~np.isnan(losses)
    tests = [_paired(results, arm, base, finished[:, arm] & finished[:, base]) for arm, base in pairs]
    whole = [bool(finished[:, list(pair)].all()) for pair in pairs]
    adjusted = holm([paired.p if is_whole else None for paired, is_whole in zip(tests, whole, strict=True)])
    failures = results.runs.groupby("arm")["failed"].sum()
    contrasts = [
        Contrast(arm, base, paired, p, _verdict(paired, p, failures[arm] - failures[base]) if is_whole else UNFINISHED)
        for (arm, base), paired, p, is_whole in zip(pairs, tests, adjusted, whole, strict=True)
    ]
    if not (common := finished.all(axis=1)).any() or len(results.arms) < 2:
        return Comparison(contrasts, None)
    return Comparison(contrasts, friedman(losses[common], None if results.second is None else results.second[common]))


def _paired(results: Results, arm: int, base: int, chosen: Any) -> Paired:
    second = None if results.second is None else (results.second[chosen, arm], results.second[chosen, base])
    return compare_paired(results.losses[chosen, arm], results.losses[chosen, base], second)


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


def _verdict(paired: Paired, p: float | None, more_failures: int) -> str:
    if p is None:
        return TOO_FEW
    if p > ALPHA:
        return SAME
    # A setting that wins more often, but fails more often or loses more on average, is not called better.
    direction, mean = np.sign(paired.effect), (paired.per_cent or paired.difference)
    if direction * more_failures > 0 or (not more_failures and mean and direction * mean.mean > 0):
        return MIXED
    return BETTER if direction > 0 else WORSE


def findings(results: Results, comparison: Comparison, most: int = 12) -> list[str]:
    """Warnings first, then the clearest differences."""
    runs, lines = results.runs, []
    if missing := int((runs["status"] == MISSING).sum()):
        lines.append(
            f"Unfinished: {missing:,} of {len(runs):,} runs are missing. Settings that lack runs get no verdict."
        )
    if failed := int(runs["failed"].sum()):
        lines.append(
            f"{failed:,} of {len(runs):,} runs failed. A setting loses on every instance on which one of its runs "
            "failed."
        )
    if results.infeasible:
        lines.append(f"{len(results.infeasible)} instances have no solution, and are left out.")
    clear = sorted(
        (one for one in comparison.contrasts if one.verdict in (BETTER, WORSE, MIXED)),
        key=lambda one: -abs(one.paired.effect),
    )
    others = [one for one in comparison.contrasts if one.verdict in (SAME, TOO_FEW)]
    if any(one.verdict == TOO_FEW for one in others):
        lines.append(
            f"Not enough evidence for a test: that takes {FEWEST_UNITS} instances, "
            f"and there are {len(results.instances)}. More seeds do not help."
        )
    lines += [_sentence(results, one) for one in (clear + others)[:most]]
    if len(clear + others) > most:
        lines.append(
            f"Of all {len(comparison.contrasts)} comparisons, {len(clear)} show a difference; the table has them all."
        )
    if (ranking := comparison.ranking) and len(set(ranks := ranking.mean_ranks)) > 1 and len(ranks) > 2 and not missing:
        leaders = [f"“{arm.label}”" for arm, rank in zip(results.arms, ranks, strict=True) if rank == min(ranks)]
        names = " and ".join(leaders) if len(leaders) <= 3 else f"{len(leaders)} settings"
        test = f" (Friedman {p_statement(ranking.p)})" * (ranking.p is not None)
        lines.append(f"The best mean rank, {min(ranks):.2f} of {len(ranks)}, is that of {names}{test}.")
    if len(results.arms) > 1 and not comparison.contrasts:
        lines.append(f"No pair was tested, as that would take more than {MOST_CONTRASTS} tests. Compare the best few.")
    if len(results.arms) == 1:
        lines.append("There is one setting, so there is nothing to compare.")
    return lines


def _sentence(results: Results, contrast: Contrast) -> str:
    own, other, paired = results.arms[contrast.arm].label, results.arms[contrast.baseline].label, contrast.paired
    claim = {
        BETTER: f"“{own}” is better than “{other}”",
        WORSE: f"“{own}” is worse than “{other}”",
        SAME: f"No clear difference between “{own}” and “{other}”",
        TOO_FEW: f"“{own}” against “{other}”",
        MIXED: f"“{own}” and “{other}” differ, but the one that wins more often fails more or is worse on average",
    }[contrast.verdict]
    size = change(asdict(paired), results.maximise)
    counts = f"better on {paired.better}, same on {paired.same}, worse on {paired.worse} instances"
    return (
        f"{claim}: "
        + f"objective {size}; " * bool(size)
        + counts
        + f"; Holm {p_statement(contrast.p)}" * (contrast.p is not None)
        + "."
    )
