"""The figures of an ablation."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sweep.reporting.figures.drawing import COLOURS, Plot, add_legend, new_axes
from sweep.reporting.tables.ablation import as_shown, by_worth
from sweep.verdict.ablation_record import AblationRecord
from sweep.verdict.labels import shortened
from sweep.verdict.statistics import Interval

# Each word has a shape too, for a paper that is printed in grey.
_MARKS = {
    "needed": (COLOURS[0], "o"),
    "harmful": (COLOURS[1], "X"),
    "dispensable": (COLOURS[2], "s"),
    "undecided": ("0.45", "D"),
}
_NO_EFFECT = {"always without": "does not run without it", "always with": "does not run with it"}
_ROW_HEIGHT = 0.15  # inches; 44 rows then fit on a page
_MOST_OPERATORS = 50


def effects(ablation: AblationRecord) -> Iterator[Plot]:
    parts = by_worth(ablation)
    axes = new_axes(1.2 + _ROW_HEIGHT * len(parts))
    worse = -1 if ablation.maximise else 1
    axes.axvspan(0, worse * ablation.margin, color="0.93", linewidth=0, zorder=0)
    axes.axvline(0, color="0.3", linewidth=0.8)
    for height, effect in enumerate(parts):
        colour, marker = _MARKS[effect.advice]
        mean, low, high = as_shown(ablation, effect.change).values()
        if mean is None:
            axes.annotate(
                _NO_EFFECT.get(effect.failing or "", "not known"),
                (0, height),
                (4, -2.5),
                textcoords="offset points",
                fontsize=7,
                color=colour,
            )
            continue
        axes.plot([low, high], [height] * 2, color=colour, linewidth=1)
        axes.plot(mean, height, marker, color=colour, markersize=4)
    kept = sum(effect.kept for effect in parts)
    if 0 < kept < len(parts):
        axes.axhline(kept - 0.5, color="0.3", linewidth=0.8, linestyle="--")
    axes.set_yticks(
        range(len(parts)), shortened([effect.part.removeprefix("weight_") for effect in parts]), fontsize=7.5
    )
    axes.set(ylim=(len(parts) - 0.4, -0.6), xlabel=f"change of the {ablation.measured} without the part, %")
    words = [word for word in _MARKS if any(effect.advice == word and effect.change for effect in parts)]
    handles = [
        Line2D([], [], color=_MARKS[word][0], marker=_MARKS[word][1], markersize=4, linewidth=1) for word in words
    ]
    if words:
        axes.figure.legend(handles, words, loc="outside lower center", ncols=len(words), fontsize=8)
    caption = (
        f"The effect of switching each part off{_at_equal_time(ablation)}, with its 95% interval. "
        f"The grey band is the margin of {ablation.margin:g}%."
    )
    yield Plot("effects", caption + " The parts above the dashed line are kept." * (0 < kept < len(parts)), axes.figure)


def ladder(ablation: AblationRecord) -> Iterator[Plot]:
    rungs = [rung for rung in ablation.ladder if rung.change]
    if len(rungs) < 2:
        return
    axes = new_axes(2.8)
    axes.axhline(0, color="0.3", linewidth=0.8)
    axes.plot(
        [rung.parts for rung in rungs],
        [as_shown(ablation, rung.change)["change %"] for rung in rungs],
        color=COLOURS[0],
    )
    for rung in rungs:
        _draw_change(axes, ablation, rung.parts, rung.change, COLOURS[0], "o")
    caption = f"Quality against the number of parts{_at_equal_time(ablation)}, with 95% intervals."
    if (claim := ablation.claim) and claim.change:
        beside = sum(effect.kept for effect in ablation.parts) + len(ablation.parts) / 80
        _draw_change(axes, ablation, beside, claim.change, COLOURS[1], "s")
        add_legend(axes, ["training instances", "held-out instances"])
    if failing := [str(rung.parts) for rung in ablation.ladder if rung.failed]:
        caption += f" Runs that failed, with {', '.join(failing)} parts, are left out."
    axes.set(xlabel="parts that are on", ylabel=f"change of the {ablation.measured}\nfrom all parts, %")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    yield Plot("quality-by-parts", caption, axes.figure)


def _draw_change(
    axes: Axes, ablation: AblationRecord, place: float, change: Interval | None, colour: str, marker: str
) -> None:
    mean, low, high = np.array(list(as_shown(ablation, change).values()), float)
    axes.plot([place] * 2, [low, high], color=colour, linewidth=1)
    axes.plot(place, mean, marker, color=colour, markersize=4)


def time_shares(ablation: AblationRecord) -> Iterator[Plot]:
    shares = sorted(ablation.time_shares, key=lambda share: (share.role, -share.whole))[:_MOST_OPERATORS]
    if not shares:
        return
    axes = new_axes(0.9 + _ROW_HEIGHT * len(shares))
    sides = {"all parts": [share.whole for share in shares]}
    if shares[0].reduced is not None:
        sides["reduced solver"] = [share.reduced or 0 for share in shares]
    thickness = 0.8 / len(sides)
    for number, widths in enumerate(sides.values()):
        axes.barh(
            np.arange(len(shares)) - 0.4 + number * thickness, widths, thickness, align="edge", color=COLOURS[number]
        )
    axes.set_yticks(range(len(shares)), shortened(share.operator for share in shares), fontsize=7.5)
    axes.set(ylim=(len(shares) - 0.4, -0.6), xlabel="% of the time in operators")
    add_legend(axes, list(sides))
    yield Plot("time-shares", "Each operator's share of the time, by role.", axes.figure)


def _at_equal_time(ablation: AblationRecord) -> str:
    return " at equal time" if ablation.equal_time else ""
