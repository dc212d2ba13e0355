"""What the problems' plots share: a figure that needs no screen, and names that stay plain text."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from sweep.files.numbers import format_time

COLOURS = ("#14508c", "#2e9a5b", "#e08a1e", "#7b4fa3", "#22a5b8", "#8c5a3c", "#d3609f", "#6b6b6b", "#9aa51f", "#5c8fe0")
_MOST_CORRIDORS = 12
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,  # a station may be called $5 Street
    "svg.fonttype": "none",
    "svg.hashsalt": "railsweep",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


@contextmanager
def drawing(path: Path, width: float, height: float) -> Iterator[Figure]:
    """Yields a figure of this size in inches, and saves it afterwards."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        if path.suffix.lower() == ".svg":  # its text is drawn by the viewer, with the viewer's fonts
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        figure.savefig(path, dpi=130)


def clock_axis(axes: Axes, first: float, last: float) -> None:
    """Minutes along the bottom, as clock times, with a grid."""
    span = last - first
    axes.xaxis.set_major_locator(
        MultipleLocator(next((tick for tick in _TICK_MINUTES if span / tick <= 14), span / 10))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: format_time(minutes)))
    axes.set(xlim=(first, last), xlabel="time")
    axes.grid(color="0.88", linewidth=0.6)
    axes.set_axisbelow(True)


class Train(NamedTuple):
    route: Sequence[int]
    times: Sequence[float]  # a departure and an arrival for each trip, in minutes
    style: dict[str, Any]
    label: str = ""


def corridors(trains: Sequence[Train]) -> list[list[int]]:
    """Few ways through a network that together cover the trains' trips, the busiest first."""
    left = Counter(frozenset(trip) for train in trains for trip in pairwise(train.route))
    found: list[list[int]] = []
    while left and len(found) < _MOST_CORRIDORS:
        way = sorted(left.most_common(1)[0][0])
        del left[frozenset(way)]
        for _ in range(2):
            while onward := [link for link, _ in left.most_common() if link & set(way) == {way[-1]}]:
                way += onward[0] - {way[-1]}
                del left[onward[0]]
            way.reverse()
        found.append(way)
    return found


def draw_corridor(axes: Axes, corridor: Sequence[int], names: Sequence[str], trains: Sequence[Train]) -> None:
    """Stations are spaced by the fastest time between them."""
    lengths = {frozenset(link): math.inf for link in pairwise(corridor)}
    for train in trains:
        for index, link in enumerate(map(frozenset, pairwise(train.route))):
            if link in lengths:
                lengths[link] = min(lengths[link], train.times[2 * index + 1] - train.times[2 * index])
    floor = sum(lengths.values()) / len(lengths) / 2
    heights = dict(zip(corridor, accumulate((max(floor, one) for one in lengths.values()), initial=0), strict=True))
    for train in trains:
        points = []
        for index, trip in enumerate(pairwise(train.route)):
            on = frozenset(trip) in lengths
            points += [(train.times[2 * index + end], heights[trip[end]] if on else math.nan) for end in (0, 1)]
        if drawn := [point for point in points if not math.isnan(point[1])]:
            axes.plot(*zip(*points, strict=True), **train.style)
            middle = (drawn[0][0] + drawn[1][0]) / 2, (drawn[0][1] + drawn[1][1]) / 2
            axes.annotate(train.label, middle, fontsize=7, color=train.style["color"], ha="right")
    axes.set_yticks(list(heights.values()), [names[station] for station in corridor])
