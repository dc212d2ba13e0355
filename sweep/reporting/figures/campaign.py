"""The report's figures. Each function returns those that the data can support."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.reporting.figures.drawing import COLOURS, Plot, add_legend, left_out, new_axes, plain_log_ticks
from sweep.reporting.searches import Searches
from sweep.reporting.tables.formats import Table
from sweep.verdict.comparison import Comparison
from sweep.verdict.groups import grouping_attributes
from sweep.verdict.labels import short, shortened
from sweep.verdict.results import Results
from sweep.verdict.statistics import evenly_spaced

_MOST_LEVELS = 12
_MOST_BARS = 45


def _gap_axis(axes: Axes, results: Results) -> None:
    axes.set_ylabel(textwrap.fill(results.gap_label, 26))


def _cautious_runs(results: Results) -> pd.DataFrame:
    """The finished runs, a failed one with the worst gap seen on its instance."""
    runs = results.runs[results.runs["gap"].notna()]
    finite = runs["gap"].where(np.isfinite(runs["gap"]))
    return runs.assign(gap=finite.fillna(finite.groupby(runs["instance"]).transform("max"))).dropna(subset="gap")


def _failure_note(results: Results) -> str:
    return " A failed run counts as the worst seen on its instance." if results.runs["failed"].any() else ""


def _levels(values: pd.Series) -> pd.Series:
    """Many numbers are pooled into a few bins, each named by its median."""
    if values.nunique() > _MOST_LEVELS and pd.api.types.is_numeric_dtype(values):
        return values.groupby(pd.qcut(values, 8, duplicates="drop"), observed=True).transform("median")
    return values if pd.api.types.is_numeric_dtype(values) and values.dtype != bool else values.map(str)


def _draw_by_level(axes: Axes, means: pd.DataFrame, name: str) -> None:
    """`means` has a row for each level and a column for each line."""
    numeric = pd.api.types.is_numeric_dtype(means.index)
    positions = means.index.to_numpy() if numeric else np.arange(len(means))
    for colour, column in zip(COLOURS, means, strict=False):
        axes.plot(positions, means[column], "o-" if numeric else "o", color=colour, markersize=4)
    if numeric and 0 < 20 * positions.min() < positions.max():
        axes.set_xscale("log")
        plain_log_ticks(axes.xaxis)
    if not numeric or len(means) <= 3:
        axes.set_xticks(
            positions,
            shortened(means.index, 16),
            rotation=0 if numeric else 30,
            ha="center" if numeric else "right",
        )
    if not numeric:
        axes.set_xlim(-0.5, len(means) - 0.5)
    axes.set_xlabel(short(name))


def by_parameter(results: Results) -> Iterator[Plot]:
    runs = _cautious_runs(results)
    levels = {}
    for name in results.manifest["varied"][:8]:
        having = {index: arm.point[name] for index, arm in enumerate(results.arms) if name in arm.point}
        own = runs[runs["arm"].isin(having)]
        values = pd.Series(
            [str(value) if isinstance(value, list | dict) or value is None else value for value in having.values()],
            having,
        )
        level = own["arm"].map(_levels(values))
        if not 1 < level.nunique() <= 3 * _MOST_LEVELS:
            continue
        levels[name], variants = level, list(own["variant"].unique()[: len(COLOURS)])
        left, right = new_axes(2.8, 2)
        for axes, measure in ((left, "gap"), (right, "seconds")):
            _draw_by_level(axes, own.groupby([level, "variant"])[measure].mean().unstack()[variants], name)
        _gap_axis(left, results)
        right.set(ylabel="seconds a run", ylim=0)
        add_legend(left, variants)
        note = _failure_note(results) + left_out(len(variants), own["variant"].nunique(), "variants, the first")
        yield Plot(f"by-{_slug(name)}", f"Mean gap and time by {name}.{note}", left.figure)
    if len(levels) > 1:
        yield from _heat_map(results, runs["gap"], dict(list(levels.items())[:2]))


def _heat_map(results: Results, gaps: pd.Series, levels: Mapping[str, pd.Series]) -> Iterator[Plot]:
    across, down = levels
    grid = gaps.groupby([levels[down], levels[across]]).mean().unstack()
    if grid.empty:
        return
    axes = new_axes(3.4)
    image = axes.pcolormesh(grid.to_numpy(), cmap="YlGnBu", edgecolors="white")
    axes.set_xticks(np.arange(grid.shape[1]) + 0.5, shortened(grid.columns, 16), rotation=30, ha="right")
    axes.set_yticks(np.arange(grid.shape[0]) + 0.5, shortened(grid.index, 16))
    axes.set(xlabel=short(across), ylabel=short(down))
    axes.grid(False)
    for (row, column), value in np.ndenumerate(grid.to_numpy()) if grid.shape[1] <= 8 else ():
        colour = "white" if image.norm(value) > 0.55 else "black"
        axes.text(
            column + 0.5,
            row + 0.5,
            f"{value:.3g}".replace("nan", ""),
            ha="center",
            va="center",
            fontsize=7,
            color=colour,
        )
    bar = axes.figure.colorbar(image, label=results.gap_label)
    bar.solids.set_rasterized(False)
    yield Plot("heat-map", f"Mean gap by {across} and {down}, over all else.{_failure_note(results)}", axes.figure)


def by_attribute(results: Results, shown: list[int]) -> Iterator[Plot]:
    runs = _cautious_runs(results)
    runs = runs[runs["arm"].isin(shown)]
    what = "gap"
    label = results.gap_label
    if not runs["gap"].any():  # as with one run an instance, which is its own reference
        what = label = next(
            (one for one in results.manifest["compare"]["metrics"] if one in results.metrics), "objective"
        )
        runs = runs[runs["status"] == "ok"]
    values = results.metrics[what].loc[runs.index] if what in results.metrics and what != "gap" else runs[what]
    note = _failure_note(results) * (what == "gap") + left_out(len(shown), len(results.arms))
    for name in grouping_attributes(results)[:6] if len(runs) else ():
        level = runs["instance"].map(_levels(results.attributes[name].dropna()))
        axes = new_axes(2.6)
        _draw_by_level(axes, values.groupby([level, runs["arm"]]).mean().unstack().reindex(columns=shown), name)
        axes.set_ylabel(textwrap.fill(label, 26))
        add_legend(axes, [results.arms[arm].label for arm in shown])
        yield Plot(f"by-instance-{_slug(name)}", f"Mean {what} by the instances' {name}.{note}", axes.figure)


def _slug(name: str) -> str:
    return re.sub(r"\W", "_", name)[:60]


def ranks(results: Results, comparison: Comparison) -> Iterator[Plot]:
    if (ranking := comparison.ranking) is None:
        return
    order = np.argsort(ranking.mean_ranks, kind="stable")[:_MOST_BARS]
    values = np.array(ranking.mean_ranks)[order]
    axes = new_axes(0.9 + 0.22 * len(order))
    fills = [COLOURS[0] if arm in comparison.near_best else "white" for arm in order]
    axes.scatter(values, range(len(order)), c=fills, edgecolors=COLOURS[0], zorder=2)
    caption = "Mean rank over the instances; 1 is best. Settings with a filled dot cannot be told from the best."
    caption += left_out(len(order), len(results.arms), "settings, the best")
    axes.set_yticks(range(len(order)), shortened(results.arms[arm].label for arm in order))
    axes.set(ylim=(len(order) - 0.5, -0.5), xlabel="mean rank")
    yield Plot("ranks", caption, axes.figure)


def _draw_shares(axes: Axes, groups: Sequence[tuple[np.ndarray, int]], end: float) -> None:
    """For each group, the share of its `count` runs whose value is at most x."""
    for colour, (values, count) in zip(COLOURS, groups, strict=False):
        values = np.sort(values[np.isfinite(values)])
        if len(values):
            kept = evenly_spaced(len(values), 200)
            shares = 100 * (kept + 1) / count
            axes.step(
                [values[0], *values[kept], max(end, values[-1])], [0, *shares, shares[-1]], where="post", color=colour
            )
    axes.set(ylabel="% of runs", ylim=(0, 102))


def profile(results: Results, shown: list[int]) -> Iterator[Plot]:
    runs = results.runs[results.runs["instance"].isin(results.instances[~np.isnan(results.reference)])]
    groups = [(gaps.to_numpy(), len(gaps)) for gaps in (runs.loc[runs["arm"] == arm, "gap"] for arm in shown)]
    if not np.isfinite(runs["gap"]).any() or (runs["gap"] == 0).all():
        return
    axes = new_axes()
    _draw_shares(axes, groups, max(values[np.isfinite(values)].max(initial=0) for values, _ in groups) * 1.05 or 1)
    if results.relative and axes.get_xlim()[1] > 20:  # else the good settings would all lie on the axis
        axes.set_xscale("symlog", linthresh=1)
        axes.set_xlim(left=min(0, runs["gap"].min()) - 0.05)
        plain_log_ticks(axes.xaxis)
    axes.set_xlabel(results.gap_label)
    add_legend(axes, [results.arms[arm].label for arm in shown])
    caption = "Performance profile: the runs within a gap. Failed and missing runs never count."
    yield Plot("profile", caption + left_out(len(shown), len(results.arms)), axes.figure)


def convergence(results: Results, searches: Searches) -> Iterator[Plot]:
    traces = searches.traces
    # Where the settings take equally long, an iteration is not the same for them all.
    is_by_time = "equal_time" in results.manifest or results.runs["time_limited"].mean() > 0.5
    across = "seconds" if is_by_time and (traces.groupby("key")["seconds"].nunique() > 1).any() else "iteration"
    arms = [arm for arm in searches.shown if (traces.loc[traces["arm"] == arm, across] > 0).any()]
    if not arms:
        return
    axes = new_axes()
    labels = [results.arms[arm].label for arm in arms]
    colours = [COLOURS[searches.shown.index(arm)] for arm in arms]
    for colour, arm in zip(colours, arms, strict=True):
        own = traces[traces["arm"] == arm]
        first = 1 if across == "iteration" else own[own[across] > 0].groupby("key")[across].min().median()
        at = np.geomspace(first, own[across].max(), 60)
        curves = [
            run["gap"].to_numpy()[np.maximum(run[across].searchsorted(at * (1 + 1e-9), "right") - 1, 0)]
            for _, run in own.groupby("key")
        ]
        low, middle, high = np.percentile(curves, [25, 50, 75], axis=0)
        axes.fill_between(at, low, high, color=colour, alpha=0.15, linewidth=0)
        axes.plot(at, middle, color=colour)
    axes.set(xscale="log", xlabel=across)
    if traces["gap"].quantile(0.95) > 30 and results.relative:
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(bottom=min(0, traces["gap"].min()) - 0.1)
        plain_log_ticks(axes.yaxis)
    plain_log_ticks(axes.xaxis)
    _gap_axis(axes, results)
    add_legend(axes, labels, colours)
    caption = "The best so far: median and quartiles of up to 200 runs a setting."
    yield Plot("convergence", caption + left_out(len(arms), len(results.arms), "settings"), axes.figure)


def time_to_target(results: Results, searches: Searches) -> Iterator[Plot]:
    sample = searches.sample
    traces = searches.traces
    if traces.empty:
        return
    target = max(0.0, float(sample.loc[np.isfinite(sample["gap"]), "gap"].median()))
    first = traces[traces["gap"] <= target + 1e-9].groupby("key")["seconds"].min()
    seconds = (
        sample["key"]
        .map(first)
        .fillna(sample["seconds"].where(sample["gap"] <= target + 1e-9))
        .clip(lower=1e-5)
        .astype(float)
    )
    axes = new_axes()
    groups = [seconds[sample["arm"] == arm].to_numpy() for arm in searches.shown]
    _draw_shares(axes, [(values, len(values)) for values in groups], float(sample["seconds"].max()))
    axes.set(xscale="log", xlabel="seconds")
    plain_log_ticks(axes.xaxis)
    add_legend(axes, [results.arms[arm].label for arm in searches.shown])
    caption = (
        f"Time to a gap of {target:.3g}{'%' if results.relative else ''}, the median final one, as far as the traces "
        "show it."
    )
    yield Plot("time-to-target", caption + left_out(len(searches.shown), len(results.arms), "settings"), axes.figure)


def operator_calls(use: Table) -> Iterator[Plot]:
    if not (rows := use.rows[:_MOST_BARS]):
        return
    axes = new_axes(0.9 + 0.17 * len(rows))
    left = np.zeros(len(rows))
    kinds = {
        "new best or better": (("best", "better"), COLOURS[2]),
        "accepted": (("accepted",), COLOURS[5]),
        "rejected": (("rejected",), "0.8"),
    }
    for verdicts, colour in kinds.values():
        widths = np.array([row["calls %"] * sum(row[f"{verdict} %"] for verdict in verdicts) / 100 for row in rows])
        axes.barh(range(len(rows)), widths, left=left, color=colour)
        left += widths
    axes.set_yticks(range(len(rows)), [short(row["operator"]) for row in rows], fontsize=8)
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="% of its role's calls")
    add_legend(axes, list(kinds), [colour for _, colour in kinds.values()])
    caption = "How often each operator was called, and what came of it."
    yield Plot("operator-calls", caption + left_out(len(rows), len(use.rows), "operators"), axes.figure)


def operator_weights(results: Results, searches: Searches) -> Iterator[Plot]:
    if searches.weighed_arm is None or not (names := sorted(searches.weights, key=lambda name: name[0])[:_MOST_BARS]):
        return
    totals = {role: sum(searches.weights[name] for name in names if name[0] == role) for role, _ in names}
    shares = np.array([100 * searches.weights[name] / np.maximum(totals[name[0]], 1e-300) for name in names])
    axes = new_axes(0.9 + 0.17 * len(names))
    image = axes.pcolormesh(np.arange(0, 101, 4), np.arange(len(names) + 1), shares[:, 4::4], cmap="YlGnBu", vmin=0)
    axes.set_yticks(np.arange(len(names)) + 0.5, [short(name) for _, name in names], fontsize=8)
    axes.set(ylim=(len(names), 0), xlabel="% of the run")
    axes.grid(False)
    axes.figure.colorbar(image, label="% of its role's weight").solids.set_rasterized(False)
    yield Plot("operator-weights", f"Weights over time, for {results.arms[searches.weighed_arm].label}.", axes.figure)
