"""The tables of LinTim and TimPassLib, whose columns go by position and whose comments start with #."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.api import InputError
from sweep.api.reading.tables import Column, Source

if TYPE_CHECKING:
    from sweep.api.reading.tables.table import Table


def read_columns(path: Path, columns: Mapping[str, Column]) -> "Table":
    """The first columns of a file. Headings are comments there, but a spreadsheet may have dropped the #."""
    from sweep.api.reading.tables.formats import read_sheet
    from sweep.api.reading.tables.header import Header
    from sweep.api.reading.tables.sheet import Cells, first_of
    from sweep.api.reading.tables.table import table_of

    source = Source.of(path)
    sheet = read_sheet(source, separators=";\t,")
    is_data = ~sheet.comments() & ~sheet.columns[0].starts_with("#")
    cells = [column.rewritten(r"\s*#.*", "") for column in sheet.columns]
    cells += [Cells.blank(len(sheet))] * (len(columns) - len(cells))
    if path.suffix.lower() != ".cnf":
        is_data[: first_of(is_data & cells[0].matches(r"\d.*"))] = False
    if not is_data.any():
        raise InputError(f"{path}:1: there are no rows. Write them as {'; '.join(columns)}")
    # Programs write these files, so their points are decimal ones, as where commas separate the cells.
    body = replace(sheet, columns=cells, separator=",").take(is_data)
    header = Header(-1, list(columns), {name: position for position, name in enumerate(columns)})
    return table_of(body, header, columns, source)
