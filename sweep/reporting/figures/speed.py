"""The tables and figures of a campaign whose measure is time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from sweep.reporting.figures.drawing import COLOURS, Plot, add_legend, new_axes, plain_log_ticks
from sweep.verdict.labels import short
from sweep.verdict.results import MISSING, Results
from sweep.verdict.statistics import evenly_spaced

_MOST_POINTS = 2000
_BELOW = 10
_MARGIN = 1.5  # as a factor, around a logarithmic axis


def cactus(runs: pd.DataFrame, results: Results, shown: Sequence[int]) -> Iterator[Plot]:
    """`runs` are rows of `results.runs`."""
    solved = runs[runs["arm"].isin(shown) & runs["in_time"]]
    if solved.empty:
        return
    axes = new_axes()
    least = _least(solved["objective"])
    for colour, arm in zip(COLOURS, shown, strict=False):
        times = np.sort(solved.loc[solved["arm"] == arm, "objective"].clip(lower=least))
        drawn = evenly_spaced(len(times), _MOST_POINTS)
        axes.plot(drawn + 1, times[drawn], ".-", color=colour, markersize=3, linewidth=1)
    axes.axhline(results.measure.cutoff, color="0.3", linewidth=0.8, linestyle="--")
    total = runs[runs["arm"].isin(shown) & (runs["status"] != MISSING)].groupby("arm").size().max()
    axes.set(yscale="log", xlim=(0, total + 0.5), xlabel=f"runs solved, of {total:,}", ylabel=results.measure.unit)
    plain_log_ticks(axes.yaxis)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    add_legend(axes, [results.arms[arm].label for arm in shown])
    caption = "Cactus plot: how many runs finished within each time. Further right is better, and the cutoff is dashed."
    yield Plot("cactus", caption + _zero_note(solved["objective"]), axes.figure)


def scatter(results: Results, own: pd.DataFrame, baseline: pd.DataFrame) -> Iterator[Plot]:
    """Two settings' runs, row for row."""
    cutoff = results.measure.cutoff
    assert cutoff
    if own.empty:
        return
    across, up = (side["objective"].where(side["in_time"], cutoff).to_numpy() for side in (baseline, own))
    least = min(_least(pd.Series([*across, *up])), cutoff / 10)
    step = max(1, len(own) // _MOST_POINTS)
    axes = new_axes(4.2)
    ends = (least / _MARGIN, cutoff * _MARGIN)
    axes.plot(ends, ends, color="0.3", linewidth=0.8)
    axes.plot([ends[0], cutoff, cutoff], [cutoff, cutoff, ends[0]], color="0.3", linewidth=0.8, linestyle="--")
    axes.scatter(across[::step].clip(least), up[::step].clip(least), s=14, color=COLOURS[0], alpha=0.6, linewidths=0)
    labels = [f"{short(results.arms[side['arm'].iloc[0]].label)}: {results.measure.unit}" for side in (baseline, own)]
    axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, xlabel=labels[0], ylabel=labels[1], aspect="equal")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    caption = (
        "A dot for each instance and seed. Below the diagonal, the setting on the upright axis was faster. "
        "Runs that did not finish lie on the dashed lines."
    )
    yield Plot("scatter", caption + _zero_note(pd.Series([*across, *up])), axes.figure)


def _least(times: pd.Series) -> float:
    """Where the shortest time is drawn. One of zero lies well below all the others."""
    if not (times > 0).any():
        return 1.0
    return float(times[times > 0].min()) / (_BELOW if (times <= 0).any() else 1)


def _zero_note(times: pd.Series) -> str:
    return " A time of zero is drawn at a tenth of the shortest other." if (times <= 0).any() else ""
