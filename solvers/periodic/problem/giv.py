"""The tables of LinTim and TimPassLib, whose headings may be missing and whose comments start with #."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sweep.api import InputError
from sweep.files.paths import is_file, resolve
from sweep.files.tables import Column, Row, Source

if TYPE_CHECKING:
    from sweep.files.tables.header import Header
    from sweep.files.tables.sheet import Sheet
    from sweep.files.tables.table import Table


def read_columns(path: Path, columns: Mapping[str, Column], by_number: bool = True) -> "Table":
    """The first columns of a file, or those that its headings name.

    Headings are comments there, but a spreadsheet may have dropped the #.
    """
    from sweep.files.tables.formats import read_sheet
    from sweep.files.tables.sheet import Cells, first_of
    from sweep.files.tables.table import table_of

    source = Source.of(path)
    sheet = read_sheet(source, separators=";\t,")
    is_data = ~sheet.comments() & ~sheet.columns[0].starts_with("#")
    cells = [column.rewritten(r"\s*#.*", "") for column in sheet.columns]
    cells += [Cells.blank(len(sheet))] * (len(columns) - len(cells))
    if by_number:  # titles and headings come before the first row that has a number
        has_number = np.logical_or.reduce([column.matches(r"[-+]?\d[\d.,eE+-]*") for column in cells[: len(columns)]])
        is_data[: first_of(is_data & has_number)] = False
    if (first := first_of(is_data)) is None:
        raise InputError(f"{path}:1: there are no rows. Write them as {'; '.join(columns)}")
    # Programs write these files, so their points are decimal ones, as where commas separate the cells.
    body = replace(sheet, columns=cells, separator=",").take(is_data)
    return table_of(body, _header(sheet.take(slice(first)), columns, source), columns, source)


def _header(above: "Sheet", columns: Mapping[str, Column], source: Source) -> "Header":
    """From the last row above the data that names any of the columns. One that it does not name keeps its place."""
    from sweep.files.tables.header import Header, fitting_columns, header_of, headings_at

    usual = {name: position for position, name in enumerate(columns)}
    for row in reversed(range(len(above))):
        headings = headings_at(above, row)
        if len(headings) > 1 and (fitting := fitting_columns(headings, columns, source)):
            named = header_of(above, row, fitting, source).columns
            if len(named) < len(usual) and any(usual[name] != position for name, position in named.items()):
                lacking = next(name for name in usual if name not in named)
                raise above.error(
                    row,
                    f"the columns are not in their usual order, and none is headed {lacking}. "
                    f"Head them with these names: {'; '.join(columns)}",
                )
            usual |= named
            break
    by_position = {position: name for name, position in usual.items()}
    return Header(-1, [by_position.get(position, "") for position in range(max(by_position) + 1)], usual)


def find_file(folders: Iterable[Path], name: str) -> Path | None:
    """In the first of the folders that has it, in any letter case."""
    files = (file for folder in folders if folder.is_dir() for file in sorted(folder.iterdir()))
    return next((file for file in files if file.name.casefold() == name.casefold()), None)


def read_settings(path: Path, including: Iterable[Path] = ()) -> dict[str, Row]:
    """Each row has its value under the setting's name.

    An included file may be absent, as LinTim's global one often is.
    """
    chain = [*including, path.resolve()]
    found = dict[str, Row]()
    for row in read_columns(path, {"setting": Column(), "value": Column()}, by_number=False).rows():
        name = row.text("setting").casefold()
        if not row.has("value") and re.search(r"[=: ]", name):
            raise row.error("this line has no semicolon. Write a setting as `period_length; 60`, or a comment after #.")
        if name in ("include", "include_if_exists"):
            other = resolve(path.parent, row.text("value"))
            if is_file(other) and other.stat().st_size and other.resolve() not in chain:
                found |= read_settings(other, chain)
        else:
            found[name] = replace(row, columns={name: 1})
    return found
