"""The tuners' scores as tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import mean

import numpy as np
from scipy import stats

from benchmarks.measuring import Row, interval
from benchmarks.tuning.kept import Score
from benchmarks.tuning.studies import OURS

_USUAL_SEEDS = 10


def _cells(scores: Iterable[Score], budget: int) -> dict[str, dict[str, list[float]]]:
    """By scenario and tuner."""
    cells: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for score in scores:
        if score.budget == budget:
            cells[score.scenario][score.tuner].append(score.per_cent)
    return cells


def _summary(values: Sequence[float]) -> str:
    """The mean with its 95% interval, or the values themselves if there are too few for one."""
    if len(values) < 3:
        return ", ".join(f"{value:.2f}" for value in values)
    seeds = "" if len(values) == _USUAL_SEEDS else f", {len(values)} seeds"
    return interval(values) + seeds


def table(scores: Iterable[Score], budget: int) -> list[Row]:
    """A tuner's rank on a scenario is by its mean. The p-values are Mann-Whitney's."""
    cells = _cells(scores, budget)
    tuners = [tuner for tuner in next(iter(cells.values())) if all(tuner in own for own in cells.values())]
    ranks = np.mean([stats.rankdata([mean(own[tuner]) for tuner in tuners]) for own in cells.values()], axis=0)
    rows = []
    for rank, tuner in sorted(zip(ranks, tuners, strict=True)):
        row = {"tuner": tuner}
        for name, own in cells.items():
            p = "" if tuner == OURS else f" ({stats.mannwhitneyu(own[OURS], own[tuner]).pvalue:.3f})"
            row[name] = _summary(own[tuner]) + p
        rows.append(row | {"mean rank": f"{rank:.2f}"})
    return rows


def with_fewer(scores: Sequence[Score], budget: int, peers_budget: int) -> list[Row]:
    ours = _cells(scores, budget)
    rows = []
    for name, own in _cells(scores, peers_budget).items():
        best = min((tuner for tuner in own if tuner != OURS), key=lambda tuner: mean(own[tuner]))
        is_reached = mean(ours[name][OURS]) <= mean(own[best])
        peer = f"{best}: {_summary(own[best])}"
        rows.append({"scenario": name, OURS: _summary(ours[name][OURS]), "peer": peer, "reached": is_reached})
    return rows


def by_budget(scores: Sequence[Score]) -> list[Row]:
    return [
        {"runs": f"{budget:,}"} | {name: _summary(own[OURS]) for name, own in _cells(scores, budget).items()}
        for budget in sorted({score.budget for score in scores})
    ]
