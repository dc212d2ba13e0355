"""What all figures share: their style, their axes and how they are saved."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.verdict.labels import shortened

_NARROW = 5  # ratios of an axis's two ends
_WIDE = 100
STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,  # names are text
    "axes.formatter.use_mathtext": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.92",
    "legend.frameon": False,
}
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c8c8c")
WIDTH = 5.0  # inches: one column of a paper, and legible on a phone


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure

    def write(self, folder: Path) -> str:
        """Saves SVG and PDF, and returns the SVG to embed."""
        self.figure.savefig(folder / f"{self.name}.pdf", metadata={"CreationDate": None})
        return self.write_svg(folder)

    def write_svg(self, folder: Path) -> str:
        with matplotlib.rc_context({"svg.hashsalt": self.name}):  # several go in one page, where ids must differ
            self.figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None})
        (folder / f"{self.name}.svg").write_text(text.getvalue(), encoding="utf-8")
        return re.sub(r"^.*?(?=<svg)|<metadata>.*?</metadata>", "", text.getvalue(), flags=re.DOTALL)


def new_axes(height: float = 3.1, columns: int = 1) -> Any:
    return Figure(figsize=(WIDTH, height), layout="constrained").subplots(1, columns)


def add_legend(axes: Axes, labels: Sequence[str], colours: Sequence[Any] = COLOURS) -> None:
    if len(labels) > 1 and isinstance(figure := axes.figure, Figure):
        handles = [Line2D([], [], color=colour, linewidth=2.5) for colour, _ in zip(colours, labels, strict=False)]
        figure.legend(handles, shortened(labels), loc="outside lower center", ncols=2, fontsize=8)
        figure.set_figheight(figure.get_figheight() + 0.17 * ((len(labels) + 1) // 2))


def left_out(shown: int, count: int, what: str = "settings, the baseline and the best") -> str:
    """A caption's sentence, with a space before it, if a figure does not show all."""
    return f" Only {shown} of the {count} {what}{',' * (',' in what)} are shown." if shown < count else ""


def plain_log_ticks(axis: Any) -> None:
    """An axis that spans less than two powers of ten has numbers between those too."""

    def between(value: float, _: object) -> str:
        low, high = sorted(axis.get_view_interval())
        if low <= 0 or high > _WIDE * low:
            return ""
        return f"{value:,.10g}" if high < _NARROW * low or f"{value:e}"[0] in "25" else ""

    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter(between)
