"""What the problems' plots share: a figure that needs no screen, and names that stay plain text."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from sweep.api.reading.numbers import format_time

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
