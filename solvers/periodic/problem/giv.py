"""The tables of LinTim and TimPassLib, whose columns go by position and whose comments start with #."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.api import InputError
from sweep.files.paths import is_file, resolve
from sweep.files.tables import Column, Row, Source

if TYPE_CHECKING:
    from sweep.files.tables.table import Table


def read_columns(path: Path, columns: Mapping[str, Column], by_number: bool = True) -> "Table":
    """The first columns of a file. Headings are comments there, but a spreadsheet may have dropped the #."""
    from sweep.files.tables.formats import read_sheet
    from sweep.files.tables.header import Header
    from sweep.files.tables.sheet import Cells, first_of
    from sweep.files.tables.table import table_of

    source = Source.of(path)
    sheet = read_sheet(source, separators=";\t,")
    is_data = ~sheet.comments() & ~sheet.columns[0].starts_with("#")
    cells = [column.rewritten(r"\s*#.*", "") for column in sheet.columns]
    cells += [Cells.blank(len(sheet))] * (len(columns) - len(cells))
    if by_number:  # so the rows before the first number are titles or headings
        is_data[: first_of(is_data & cells[0].matches(r"\d.*"))] = False
    if not is_data.any():
        raise InputError(f"{path}:1: there are no rows. Write them as {'; '.join(columns)}")
    # Programs write these files, so their points are decimal ones, as where commas separate the cells.
    body = replace(sheet, columns=cells, separator=",").take(is_data)
    header = Header(-1, list(columns), {name: position for position, name in enumerate(columns)})
    return table_of(body, header, columns, source)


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
