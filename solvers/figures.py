"""What the problems' plots share: a figure that needs no screen, and names that stay plain text."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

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
