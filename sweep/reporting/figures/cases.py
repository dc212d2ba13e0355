"""The figures of a study with `for_each`."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.reporting.figures.drawing import COLOURS, WIDTH, Plot, add_legend, left_out, new_axes
from sweep.reporting.tables.cases import is_in_per_cent, sides_of
from sweep.store.campaigns import DEFAULTS
from sweep.verdict.cases import JointReview
from sweep.verdict.labels import shortened
from sweep.verdict.statistics import Interval
from sweep.verdict.study_record import EARLIER, FOR_ALL, Cases

_SHOWN = 8  # parameters
_OTHER_COLOURS = {FOR_ALL: "#000000", EARLIER: "#a6761d"}
_BAND = 0.7  # the share of a case's row that its settings take


def case_figures(review: JointReview) -> Iterator[Plot]:
    assert review.study.for_each
    yield from _each_under_each(review)
    yield from _ranges(review.study.for_each)


def _each_under_each(review: JointReview) -> Iterator[Plot]:
    if not (sides := sides_of(review)):
        return
    study = review.study
    in_per_cent = is_in_per_cent(review)
    sign = -1 if study.maximise else 1
    colours = [_OTHER_COLOURS.get(side) or COLOURS[number] for number, side in enumerate(sides)]
    shifts = np.linspace(-_BAND / 2, _BAND / 2, len(sides))
    axes = new_axes(0.9 + 0.16 * (len(sides) + 1) * len(review.cases))
    for height, case in enumerate(review.cases):
        tested = case.record.tested
        for side, colour, shift in zip(sides, colours, shifts, strict=True):
            duel = case.against_defaults.get(side)
            is_default = side in tested and tested[side] == tested[DEFAULTS]
            size = duel.held_out.paired.size(in_per_cent) if duel else Interval(0, None, None) if is_default else None
            if size:
                axes.plot(sign * size.mean, height + shift, "D" if side == FOR_ALL else "o", color=colour, markersize=4)
            if size and size.low is not None and size.high is not None:
                axes.plot([sign * size.low, sign * size.high], [height + shift] * 2, color=colour)
        axes.axhline(height + 0.5, color="0.85", linewidth=0.8)
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.grid(False, axis="y")
    axes.set_yticks(range(len(review.cases)), shortened(case.record.name for case in review.cases))
    axes.set(ylim=(len(review.cases) - 0.5, -0.5))
    axes.set(xlabel=f"change of the {study.measured} from the defaults" + (", %" if in_per_cent else ""))
    add_legend(axes, list(sides.values()), colours)
    yield Plot(
        "each-winner", "Each winner under each case, on held-out instances. Lines are 95% intervals.", axes.figure
    )


def _ranges(each: Cases) -> Iterator[Plot]:
    names = each.estimated
    if not (shown := names[:_SHOWN]):
        return
    columns = min(2, len(shown))
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(WIDTH, 0.4 + 1.5 * rows), layout="constrained")
    for number, name in enumerate(shown, 1):
        _draw_range(figure.add_subplot(rows, columns, number), each, name)
    figure.supxlabel(each.by, fontsize=9)
    caption = "Bars show where the model puts each parameter's best value, and dots are the winners."
    yield Plot("best-ranges", caption + left_out(len(shown), len(names), "parameters"), figure)


def _draw_range(axes: Axes, each: Cases, name: str) -> None:
    scale = each.scales[name]
    for place, case in enumerate(each.cases):
        if not (found := case.ranges.get(name)):
            continue
        style = {"linestyle": "", "marker": "s", "markersize": 9} if scale.is_list else {"linewidth": 9}
        axes.plot(
            [place] * len(found.positions), found.positions, color=COLOURS[5], solid_capstyle="projecting", **style
        )
        axes.plot(place, found.winner, "o", color=COLOURS[1], markersize=4)
    labels = [case.name.removeprefix(each.by).lstrip("= ") for case in each.cases]
    is_crowded = sum(map(len, labels)) > 24
    axes.set_xticks(range(len(labels)), shortened(labels), fontsize=8, rotation=45 * is_crowded)
    texts = [f"{float(f'{value:.3g}'):g}" if isinstance(value, float) else str(value) for value in scale.values]
    axes.set_yticks(scale.positions, shortened(texts), fontsize=8)
    margin = 0.12 * (np.ptp(scale.positions) or 1)
    axes.set(xlim=(-0.5, len(labels) - 0.5), ylim=(min(scale.positions) - margin, max(scale.positions) + margin))
    axes.set_title(name, fontsize=9)
