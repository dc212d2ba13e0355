"""A table, and how it is written as text, CSV, Markdown and LaTeX. Users' names stay text in each."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from sweep.messages.wording import p_value
from sweep.reporting.tables.latex import latex_table
from sweep.store.views import column_of, write_table

MOST_DECIMALS = 8


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    rows: list[dict[str, Any]]
    note: str = ""
    latex: str = ""  # where that is laid out in its own way
    has_many_scales: bool = False  # whether a column's small values matter as much as its large ones
    decimals: int | None = None  # of all its numbers, unless each column is to have those that suit it

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows for name in row))

    def is_numeric(self, column: str) -> bool:
        return any(type(row.get(column)) in (int, float) for row in self.rows)

    def texts(self, limit: int | None = None) -> list[list[str]]:
        columns = self.columns
        decimals = {name: self.decimals or decimals_for([row.get(name) for row in self.rows]) for name in columns}

        def text(name: str, value: Any) -> str:
            own = decimals_to_show(value) if self.has_many_scales and isinstance(value, float) else 0
            return _text(name, value, max(decimals[name], own))

        return [[text(name, row.get(name)) for name in columns] for row in self.rows[:limit]]

    def as_arrow(self) -> pa.Table:
        return pa.table({name: column_of([row.get(name) for row in self.rows]) for name in self.columns})

    def markdown(self) -> str:
        rows = [list(map(markdown_text, row)) for row in (self.columns, *self.texts())]
        rows.insert(1, ["---:" if self.is_numeric(name) else "---" for name in self.columns])
        return "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def write_csv(self, folder: Path) -> None:
        write_table(self.as_arrow(), folder / f"{self.name}.csv")

    def write(self, folder: Path) -> None:
        self.write_csv(folder)
        rows = [self.columns, *self.texts()]
        numeric = [self.is_numeric(name) for name in self.columns]
        (folder / f"{self.name}.md").write_text(self.markdown(), encoding="utf-8")
        (folder / f"{self.name}.tex").write_text(self.latex or latex_table(rows, numeric), encoding="utf-8")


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


def decimals_to_show(value: float) -> int:
    """The fewest that leave two digits of it."""
    if not math.isfinite(value) or value.is_integer():
        return 0
    return min(MOST_DECIMALS, max(0, 1 - math.floor(math.log10(abs(value)))))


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


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$]|^#)", r"\\\1", text).replace("\n", " ")
