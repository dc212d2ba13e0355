"""The figures of what a study has learnt about its parameters."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sweep.analyse.figures import COLOURS, Plot, new_axes
from sweep.analyse.labels import short, shortened

_MOST_BARS = 15
_MOST_TICKS = 6
_TICK_LENGTH = 12  # characters
_SCORE = "score against the winner"
_UNITS = "Scores are in typical differences between two runs, and lower is better."
_COLOUR_MAP = "viridis"
_SLIGHT = 0.03  # an interaction, as a share of the joint effect
_JITTER = 0.12  # of the distance between two choices


def parameter_figures(study: Mapping[str, Any]) -> Iterator[Plot]:
    yield from _importance(study)
    if landscape := study.get("landscape"):
        yield from _effects(landscape)
        yield from _parallel_coordinates(landscape)
        yield from _interaction(landscape)


def _importance(study: Mapping[str, Any]) -> Iterator[Plot]:
    if len(shares := sorted(study["importance"].items(), key=lambda item: -item[1])[:_MOST_BARS]) < 2:
        return
    axes = new_axes(0.8 + 0.22 * len(shares))
    axes.barh(range(len(shares)), [100 * share for _, share in shares], color=COLOURS[0])
    axes.set_yticks(range(len(shares)), shortened(name for name, _ in shares))
    axes.set(ylim=(len(shares) - 0.5, -0.5), xlabel="importance, %")
    caption = "How much of the differences between the candidates each parameter accounts for."
    yield Plot("importance", caption + _caution(study), axes.figure)


def _caution(study: Mapping[str, Any]) -> str:
    return "" if study["improved"] else " The shares sum to 100% even if no parameter matters."


def _ticks(parameter: Mapping[str, Any]) -> tuple[list[float], list[str]]:
    grid, values = parameter["grid"], parameter["values"]
    step = -(-len(grid) // _MOST_TICKS)
    labels = [f"{value:.3g}" if isinstance(value, float) else str(value) for value in values[::step]]
    return grid[::step], [label if len(label) <= _TICK_LENGTH else label[: _TICK_LENGTH - 1] + "…" for label in labels]


def _spread(parameter: Mapping[str, Any]) -> Any:
    """The candidates' positions, moved a little at random where many share a choice."""
    positions = np.array(parameter["candidates"])
    if not parameter["is_list"]:
        return positions
    gap = np.diff(parameter["grid"]).min()
    return positions + _JITTER * gap * np.random.default_rng(0).uniform(-1, 1, len(positions))


def _effects(landscape: Mapping[str, Any]) -> Iterator[Plot]:
    parameters, scores = landscape["parameters"], landscape["scores"]
    columns = min(2, len(parameters))
    rows = -(-len(parameters) // columns)
    figure = Figure(figsize=(5, 0.3 + 1.6 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, parameter in zip(panels, parameters, strict=False):
        axes.scatter(_spread(parameter), scores, s=5, color="0.65", alpha=0.6, linewidths=0)
        style = "o" if parameter["is_list"] else "-"
        axes.plot(parameter["grid"], parameter["effect"], style, color=COLOURS[0], markersize=4)
        axes.axvline(parameter["default"], color="0.2", linewidth=0.9, linestyle="--")
        axes.axvline(parameter["winner"], color=COLOURS[1], linewidth=0.9)
        axes.set_xticks(*_ticks(parameter), fontsize=7)
        axes.set_xlabel(short(parameter["name"]), fontsize=8)
    for axes in panels[len(parameters) :]:
        axes.remove()
    figure.supylabel(_SCORE, fontsize=9)
    caption = (
        "Grey dots are candidates, most of which had one run. Blue is the estimated score, averaged over the other "
        f"parameters. The dashed line is the default, and the orange one the winner. {_UNITS}"
    )
    yield Plot("effects", caption, figure)


def _wrapped(name: str) -> str:
    """Broken after its underscores."""
    lines = textwrap.wrap(short(name).replace("_", "_ "), _TICK_LENGTH)
    return "\n".join(line.replace("_ ", "_") for line in lines)


def _parallel_coordinates(landscape: Mapping[str, Any]) -> Iterator[Plot]:
    if len(parameters := landscape["parameters"]) < 2:
        return
    tops = np.array([max(parameter["grid"]) for parameter in parameters])
    heights = np.array([_spread(parameter) for parameter in parameters]).T / tops
    expected, across = np.array(landscape["expected"]), np.arange(len(parameters))
    worst_first = np.argsort(-expected)
    lines = [np.column_stack([across, row]) for row in heights[worst_first]]
    collection = LineCollection(lines, array=expected[worst_first], cmap=_COLOUR_MAP, linewidths=0.5, alpha=0.5)
    axes = new_axes(3.6)
    axes.add_collection(collection)
    axes.plot(across, [one["default"] for one in parameters] / tops, "--", color="0.1", linewidth=1.2)
    axes.plot(across, [one["winner"] for one in parameters] / tops, color=COLOURS[1], linewidth=2)
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.6}
    for place, parameter in enumerate(parameters):
        for position, label in zip(*_ticks(parameter), strict=True):
            axes.text(place, position / tops[place], label, fontsize=6.5, ha="center", va="center", bbox=backing)
    axes.set_xticks(across, [_wrapped(one["name"]) for one in parameters], fontsize=7)
    axes.set(yticks=[], xlim=(-0.4, len(parameters) - 0.6), ylim=(-0.15, 1.15))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.figure.colorbar(collection, ax=axes, label=f"estimated {_SCORE}")
    caption = "A line for each candidate: dark ones are better. The defaults are dashed, and the winner is orange."
    yield Plot("parallel-coordinates", caption, axes.figure)


def _interaction(landscape: Mapping[str, Any]) -> Iterator[Plot]:
    if not (interaction := landscape["interaction"]):
        return
    across, up = (landscape["parameters"][index] for index in interaction["between"])
    axes = new_axes(3.4)
    scores = np.array(interaction["scores"]).T
    mesh = axes.pcolormesh(across["grid"], up["grid"], scores, cmap=_COLOUR_MAP, shading="nearest")
    axes.scatter(_spread(across), _spread(up), s=3, color="white", alpha=0.6, linewidths=0)
    axes.plot(across["winner"], up["winner"], "*", color=COLOURS[1], markersize=12, markeredgecolor="white")
    axes.set_xticks(*_ticks(across))
    axes.set_yticks(*_ticks(up))
    axes.set(xlabel=short(across["name"]), ylabel=short(up["name"]))
    axes.figure.colorbar(mesh, ax=axes, label=f"estimated {_SCORE}")
    caption = f"The strongest interaction: {interaction['share']:.0%} of what these two do, they do only together."
    if interaction["share"] < _SLIGHT:
        caption = "No important parameters were seen to interact much. These two come nearest."
    caption += " The star is the winner. White dots are candidates, and far from them the estimate is a guess."
    yield Plot("interaction", caption, axes.figure)
