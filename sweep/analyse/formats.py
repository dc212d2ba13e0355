"""A table, and how it is written as text, CSV, Markdown and LaTeX. Users' names stay text in each."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from sweep.analyse.wording import p_value
from sweep.store.views import column_of, write_table

T = TypeVar("T")
MOST_DECIMALS = 8
_PAGE_ROWS = 36  # with the headings and a caption, they fill the height of LaTeX's article
_AT_MOST_THE_LINE = r"\ifdim\width>\linewidth\linewidth\else\width\fi"
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "},
}


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    rows: list[dict[str, Any]]
    note: str = ""
    latex: str = ""  # where that is laid out in its own way

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def is_numeric(self, column: str) -> bool:
        return any(type(row.get(column)) in (int, float) for row in self.rows)

    def texts(self, limit: int | None = None) -> list[list[str]]:
        columns = self.columns
        decimals = {name: decimals_for([row.get(name) for row in self.rows]) for name in columns}
        return [[_text(name, row.get(name), decimals[name]) for name in columns] for row in self.rows[:limit]]

    def as_arrow(self) -> pa.Table:
        return pa.table({name: column_of([row.get(name) for row in self.rows]) for name in self.columns})

    def write_csv(self, folder: Path) -> None:
        write_table(self.as_arrow(), folder / f"{self.name}.csv")

    def write(self, folder: Path) -> None:
        self.write_csv(folder)
        rows = [self.columns, *self.texts()]
        numeric = [self.is_numeric(name) for name in self.columns]
        (folder / f"{self.name}.md").write_text(_markdown(rows, numeric), encoding="utf-8")
        (folder / f"{self.name}.tex").write_text(self.latex or _latex(rows, numeric), encoding="utf-8")


def plain(value: Any) -> Any:
    """A NumPy scalar as Python's own, and None for what is not finite."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def decimals_for(values: list[Any]) -> int:
    """The same down a column: enough for three digits of its typical value, and none if all are whole."""
    sizes = sorted(abs(value) for value in values if isinstance(value, float) and value)
    if all(size.is_integer() for size in sizes):
        return 0
    typical = sizes[len(sizes) // 2]
    return 0 if typical >= 10_000 else min(MOST_DECIMALS, max(1 + (typical < 100), 2 - math.floor(math.log10(typical))))


def _text(column: str, value: Any, decimals: int) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and column == "Holm p":
        return p_value(value)
    return number_text(value, decimals) if isinstance(value, float) else str(value)


def number_text(value: float, decimals: int) -> str:
    if abs(value) >= 1e15 or (decimals == MOST_DECIMALS and 0 < abs(value) < 1e-6):
        return f"{value:.3e}"
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def _markdown(rows: list[list[str]], numeric: list[bool]) -> str:
    escaped = [[re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", cell).replace("\n", " ") for cell in row] for row in rows]
    escaped.insert(1, ["---:" if is_number else "---" for is_number in numeric])
    return "".join(f"| {' | '.join(row)} |\n" for row in escaped)


def latex_text(text: str) -> str:
    return text.translate(str.maketrans(_LATEX)).replace("–", "--")


def _latex(rows: list[list[str]], numeric: list[bool]) -> str:
    head, *body = (latex_line(list(map(latex_text, row))) for row in rows)
    alignment = "".join("r" if is_number else "l" for is_number in numeric)
    return latex_file(tabulars(alignment, [head], body))


def latex_line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def tabulars(alignment: str, head: Sequence[str], body: Sequence[str], foot: Sequence[str] = ()) -> list[str]:
    """As many as are needed for each to fit a page's height. Only the last has the `foot`."""
    pieces = even_pieces(body, _PAGE_ROWS) or [[]]
    if foot:
        pieces[-1] += [r"\midrule", *foot]
    opening = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *head, r"\midrule"]
    return ["\n".join([*opening, *rows, r"\bottomrule", r"\end{tabular}"]) for rows in pieces]


def latex_file(tables: Sequence[str], notes: Sequence[str] = ()) -> str:
    """The tables stand one below the other. With `graphicx`, one that is wider than the line shrinks to fit."""
    shrunk = [rf"\noindent\resizebox{{{_AT_MOST_THE_LINE}}}{{!}}{{%" + f"\n{table}%\n}}" for table in tables]
    lines = [
        r"% needs \usepackage{booktabs}; with \usepackage{graphicx}, a wide table shrinks to fit",
        *(f"% {note}" for note in notes),
        r"\begingroup\providecommand{\resizebox}[3]{#3}\setlength{\tabcolsep}{4pt}%",
        "%\n\\par\\medskip\n".join(shrunk) + r"\endgroup",
    ]
    return "\n".join(lines) + "\n"


def even_pieces(items: Sequence[T], most: int) -> list[list[T]]:
    """As few as there can be with at most `most` items in each, so that none is left with only a few."""
    count = math.ceil(len(items) / most)
    ends = [math.ceil(len(items) * piece / count) for piece in range(1, count + 1)]
    return [list(items[start:end]) for start, end in pairwise([0, *ends])]
