"""The figures of what a study has learnt about its parameters."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sweep.reporting.figures.drawing import COLOURS, Plot, new_axes
from sweep.verdict.labels import short, shortened
from sweep.verdict.study_record import (
    Effect,
    Landscape,
    StudyRecord,
)

_MOST_BARS = 15
_MOST_TICKS = 6
_TICK_LENGTH = 12  # characters
_FAILED = "#c1121f"
_LINEAR_UP_TO = 100  # per cent; a longer axis is logarithmic beyond that
_COLOURED = 95  # the percentile at which the colours end, so that a few very bad candidates do not take them all
_COLOUR_MAP = "viridis"
_SLIGHT = 0.03  # an interaction, as a share of the joint effect
_JITTER = 0.12  # of the distance between two choices


def parameter_figures(study: StudyRecord) -> Iterator[Plot]:
    yield from _importance(study)
    if landscape := study.landscape:
        yield from _effects(landscape)
        yield from _parallel_coordinates(landscape)
        yield from _interaction(landscape, study.improved)


def _importance(study: StudyRecord) -> Iterator[Plot]:
    is_of_changes = study.design is not None  # older releases gave every parameter's share of the variance
    shown = [item for item in study.importance.items() if item[0] in study.changes or not is_of_changes]
    if len(shares := sorted(shown, key=lambda item: -item[1])[:_MOST_BARS]) < 2:
        return
    axes = new_axes(0.8 + 0.22 * len(shares))
    axes.barh(range(len(shares)), [100 * share for _, share in shares], color=COLOURS[0])
    axes.set_yticks(range(len(shares)), shortened(name for name, _ in shares))
    axes.set(ylim=(len(shares) - 0.5, -0.5), xlabel="importance, %")
    caption = "How much of the differences between the candidates each parameter accounts for."
    if is_of_changes:
        caption = "How much of the winner's gain each of its changes carries."
    yield Plot("importance", caption + _caution(study), axes.figure)


def _caution(study: StudyRecord) -> str:
    return "" if study.improved else " The shares sum to 100% even if no parameter matters."


def _ticks(parameter: Effect) -> tuple[Sequence[float], list[str]]:
    grid = parameter.grid
    values = parameter.values
    step = -(-len(grid) // _MOST_TICKS)
    labels = [f"{value:.3g}" if isinstance(value, float) else str(value) for value in values[::step]]
    return grid[::step], [label if len(label) <= _TICK_LENGTH else label[: _TICK_LENGTH - 1] + "…" for label in labels]


def _spread(parameter: Effect, failing: bool = False) -> Any:
    """The candidates' positions, moved a little at random where many share a choice."""
    positions = np.array(parameter.failing if failing else parameter.candidates)
    if not parameter.is_list:
        return positions
    gap = np.diff(parameter.grid).min()
    return positions + _JITTER * gap * np.random.default_rng(0).uniform(-1, 1, len(positions))


def _loss_label(landscape: Landscape) -> str:
    return "worse than the winner by" + (", %" if landscape.is_per_cent else "")


def _failures_note(landscape: Landscape, marks: str) -> str:
    if not landscape.parameters[0].failing:
        return ""
    return (
        f" Red {marks} are candidates with a failed run, which lose. The estimates know only the runs that succeeded."
    )


def _effects(landscape: Landscape) -> Iterator[Plot]:
    parameters = landscape.parameters
    scores = landscape.scores
    columns = min(2, len(parameters))
    rows = -(-len(parameters) // columns)
    figure = Figure(figsize=(5, 0.3 + 1.6 * max(rows, 1.4)), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, parameter in zip(panels, parameters, strict=False):
        axes.scatter(_spread(parameter), scores, s=5, color="0.65", alpha=0.6, linewidths=0)
        style = "o" if parameter.is_list else "-"
        axes.plot(parameter.grid, np.array(parameter.effect, float), style, color=COLOURS[0], markersize=4)
        failing = _spread(parameter, failing=True)
        at_the_top = axes.get_xaxis_transform()
        axes.plot(failing, np.full(len(failing), 0.97), "x", color=_FAILED, markersize=3, transform=at_the_top)
        axes.axvline(parameter.default, color="0.2", linewidth=0.9, linestyle="--")
        axes.axvline(parameter.winner, color=COLOURS[1], linewidth=0.9)
        axes.set_xticks(*_ticks(parameter), fontsize=7)
        axes.set_xlabel(short(parameter.name), fontsize=8)
    if landscape.is_per_cent and max(scores) > 3 * _LINEAR_UP_TO:
        panels[0].set_yscale("symlog", linthresh=_LINEAR_UP_TO)
        panels[0].yaxis.set_major_formatter("{x:,.0f}")
        panels[0].set_ylim(min(0, *scores) - 10, 1.5 * max(scores))
    for axes in panels[len(parameters) :]:
        axes.remove()
    figure.supylabel(_loss_label(landscape), fontsize=9)
    caption = (
        "Grey dots are candidates, most of which had one run. Blue is an estimate, averaged over the other "
        "parameters. The dashed line is the default, and the orange one the winner."
    )
    if any(None in parameter.effect for parameter in parameters):
        caption += " There is no estimate where a parameter cannot move alone without breaking a constraint."
    yield Plot("effects", caption + _failures_note(landscape, "crosses"), figure)


def _wrapped(name: str) -> str:
    """Broken after its underscores."""
    lines = textwrap.wrap(short(name).replace("_", "_ "), _TICK_LENGTH)
    return "\n".join(line.replace("_ ", "_") for line in lines)


def _parallel_coordinates(landscape: Landscape) -> Iterator[Plot]:
    if len(parameters := landscape.parameters) < 2:
        return
    tops = np.array([max(parameter.grid) for parameter in parameters])
    heights = np.array([_spread(parameter) for parameter in parameters]).T / tops
    expected = np.array(landscape.expected)
    across = np.arange(len(parameters))
    worst_first = np.argsort(-expected)
    lines = [np.column_stack([across, row]) for row in heights[worst_first]]
    collection = LineCollection(lines, array=expected[worst_first], cmap=_COLOUR_MAP, linewidths=0.5, alpha=0.5)
    collection.set_clim(expected.min(), np.percentile(expected, _COLOURED))
    axes = new_axes(3.6)
    axes.add_collection(collection)
    failing = np.array([_spread(parameter, failing=True) for parameter in parameters]).T / tops
    failed_lines = [np.column_stack([across, row]) for row in failing]
    axes.add_collection(LineCollection(failed_lines, colors=_FAILED, linewidths=0.6))
    axes.plot(across, [one.default for one in parameters] / tops, "--", color="0.1", linewidth=1.2)
    axes.plot(across, [one.winner for one in parameters] / tops, color=COLOURS[1], linewidth=2)
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
    for place, parameter in enumerate(parameters):
        for position, label in zip(*_ticks(parameter), strict=True):
            axes.text(place, position / tops[place], label, fontsize=6.5, ha="center", va="center", bbox=backing)
    axes.set_xticks(across, [_wrapped(one.name) for one in parameters], fontsize=7)
    axes.set(yticks=[], xlim=(-0.4, len(parameters) - 0.6), ylim=(-0.15, 1.15))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.figure.colorbar(collection, ax=axes, label=_loss_label(landscape), extend="max")
    caption = "A line for each candidate: dark ones are better. The defaults are dashed, and the winner is orange."
    yield Plot("parallel-coordinates", caption + _failures_note(landscape, "lines"), axes.figure)


def _interaction(landscape: Landscape, has_improved: bool) -> Iterator[Plot]:
    if not (interaction := landscape.interaction):
        return
    across, up = (landscape.parameters[index] for index in interaction.between)
    axes = new_axes(3.4)
    scores = np.array(interaction.scores, float).T
    mesh = axes.pcolormesh(across.grid, up.grid, scores, cmap=_COLOUR_MAP, shading="nearest")
    axes.scatter(_spread(across), _spread(up), s=5, color="white", edgecolors="0.4", linewidths=0.2)
    axes.plot(_spread(across, failing=True), _spread(up, failing=True), "x", color=_FAILED, markersize=3)
    axes.plot(across.winner, up.winner, "*", color=COLOURS[1], markersize=12, markeredgecolor="white")
    axes.set_xticks(*_ticks(across))
    axes.set_yticks(*_ticks(up))
    axes.set(xlabel=short(across.name), ylabel=short(up.name))
    axes.figure.colorbar(mesh, ax=axes, label=_loss_label(landscape))
    caption = f"The strongest interaction: {interaction.share:.0%} of what these two do, they do only together."
    if interaction.share < _SLIGHT:
        caption = "No important parameters were seen to interact much. These two come nearest."
    elif not has_improved:
        caption += " As the study found no gain, this may be noise."
    caption += " The star is the winner. White dots are candidates, and far from them the estimate is a guess."
    if np.isnan(scores).any():
        caption += " Blank cells break a constraint."
    yield Plot("interaction", caption + _failures_note(landscape, "crosses"), axes.figure)
