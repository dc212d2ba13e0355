"""CSV as spreadsheets save it: any usual separator, title lines, empty rows, headers in any case."""

import csv
import difflib
import io
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sweep.api.errors import InputError
from sweep.api.reading.numbers import parse_number, parse_time
from sweep.api.reading.text import fold, read_text

T = TypeVar("T")

_SEPARATORS = ",;\t|"
_TITLE_LINES = 10  # how far down a header is looked for


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: Sequence[str]
    columns: Mapping[str, int]
    ambiguous_marks: str = ","

    def error(self, message: str) -> InputError:
        if fold(self.cells[0]) in ("total", "totals", "sum"):
            message = "this is a row of totals. Remove it."
        return InputError(f"{self.path}:{self.line}: {message}")

    def has(self, column: str) -> bool:
        return (
            column in self.columns and self.columns[column] < len(self.cells) and bool(self.cells[self.columns[column]])
        )

    def text(self, column: str) -> str:
        if not self.has(column):
            raise self.error(f"{column} is missing. Fill it in, or restore the file if it was cut short.")
        return self.cells[self.columns[column]]

    def number(self, column: str, minimum: float | None = 0) -> float:
        """With no minimum, any size will do."""
        value = self._parse(column, lambda text: parse_number(text, self.ambiguous_marks))
        if minimum is not None and not minimum <= value <= 1e9:
            raise self.error(f"{column} is {self.text(column)}, but must be from {minimum:g} to 1e9.")
        return value

    def integer(self, column: str, minimum: int = 0) -> int:
        value = self.number(column, minimum)
        if not isinstance(value, int):
            raise self.error(f"{column} is {self.text(column)}, but must be a whole number.")
        return value

    def time(self, column: str) -> float:
        return self._parse(column, parse_time)

    def named(self, columns: Mapping[str, int], width: int | None) -> "Row":
        if width is not None and len(self.cells) > width:
            raise self.error(
                f"there are {len(self.cells)} cells here, and {width} columns. "
                "Put quotes round a name or a number that holds the separator."
            )
        return Row(self.path, self.line, self.cells, columns, self.ambiguous_marks)

    def _parse(self, column: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.text(column))
        except ValueError as error:
            raise self.error(f"{column} is {self.text(column)!r}, which {error}.") from None


def read_rows(path: Path, encoding: str | None = None, separators: str = _SEPARATORS) -> list[Row]:
    """Every row that holds something, trimmed, without comment lines and empty columns at either edge."""
    text = read_text(path, encoding)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else max(separators, key=lambda mark: _regularity(text, mark))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    found = []
    try:
        for raw in reader:
            cells = [cell.replace("\u200b", "").strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("# ") and not (declared and reader.line_num == 1):
                found.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}:{reader.line_num}: not valid CSV ({error}). Check the quotes.") from None
    if not found:
        raise InputError(f"{path}:1: the file is empty. Fill it in, or restore it if it was cut short.")
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in found)
    # Where semicolons separate cells, a point may well separate thousands.
    marks = ",." if separator == ";" else ","
    return [Row(path, line, cells[margin:], {}, marks) for line, cells in found]


def _regularity(text: str, separator: str) -> tuple[int, bool]:
    """How many of the first lines a separator splits. A comma loses ties: it may be a decimal one."""
    # Neither quoted text counts, nor tabs that only pad another separator.
    lines = re.sub(r'"[^"\n]*"|(?<=[,;])[ \t]+', "", text[:20_000]).splitlines()
    return sum(separator in line.strip() for line in lines), separator != ","


def below_header(
    rows: Sequence[Row],
    spellings: Mapping[str, Collection[str]],
    optional: Collection[str] = (),
    ragged: bool = False,
) -> list[Row] | None:
    """The rows below the header, by column name; None if there is no header.

    `spellings` gives each column's accepted headings beside its own name. Rows may be longer than the
    header only if `ragged`.
    """
    names = {fold(heading): name for name, others in spellings.items() for heading in (name, *others)}
    for index, header in enumerate(rows[:_TITLE_LINES]):
        headings = [names.get(fold(re.sub(r"[(\[].*[)\]]", "", cell))) for cell in header.cells]
        columns = {name: position for position, name in enumerate(headings) if name}
        if len(columns) < 2:
            continue
        for name in spellings:
            if headings.count(name) > 1:
                raise header.error(f"two columns could hold {name}. Remove or rename one.")
            if name not in columns and name not in optional:
                raise header.error(f"no column is headed {name}. Add it, or correct its heading.")
        others = {position: cell for position, cell in enumerate(header.cells) if cell and not headings[position]}
        absent = [heading for heading, name in names.items() if name not in columns]
        for cell in others.values():  # other columns are passed over, so a misspelt one would be lost
            if near := difflib.get_close_matches(fold(cell), absent, n=1, cutoff=0.8):
                raise header.error(f"the heading {cell} is close to {names[near[0]]}. Correct it, or use another.")
        columns |= {f"other {position}": position for position in others}
        width = None if ragged else len(header.cells)
        return [row.named(columns, width) for row in rows[index + 1 :] if row.cells != header.cells]
    return None


def read_table(
    path: Path, spellings: Mapping[str, Collection[str]], optional: Collection[str] = (), ragged: bool = False
) -> list[Row]:
    """The rows of a file that must have a header and something below it."""
    rows = read_rows(path)
    body = below_header(rows, spellings, optional, ragged)
    if body is None:
        raise rows[0].error(f"there is no header. Start the file with the line {','.join(spellings)}")
    if not body:
        raise rows[-1].error("there is nothing below the header. Restore the file if it was cut short.")
    return body
