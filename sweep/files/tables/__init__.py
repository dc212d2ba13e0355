"""Tables as planners keep them: CSV, workbooks and Parquet.

A file becomes a `Sheet` of text. Its header is found, which makes it a `Table`, whose cells are read by the column or
as a `Row`. What is imported here is light: Arrow is loaded when the first file is read.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.files.tables.fields import Column, Kind
from sweep.files.tables.row import Row
from sweep.files.tables.source import Source, TableOptions

if TYPE_CHECKING:
    from sweep.files.tables.table import Table

__all__ = [
    "Column",
    "Kind",
    "Row",
    "Source",
    "TableOptions",
    "read_every_column",
    "read_rows",
    "read_table",
    "read_table_or_matrix",
]

_NUMERAL = r"[-+−]?[\d.,][\d.,'’ \x{a0}\x{202f}]*([eE][-+]?\d+)?"


def read_table(source: Source | Path, fields: Mapping[str, Column], ragged: bool = False) -> "Table":
    """A file that must have a header. Its rows may be longer than that only if `ragged`."""
    from sweep.files.tables.formats import read_sheet
    from sweep.files.tables.header import find_header, no_header
    from sweep.files.tables.table import table_below

    source = Source.of(source)
    sheet = read_sheet(source)
    if (header := find_header(sheet, fields, source)) is None:
        raise no_header(sheet, fields, source)
    return table_below(sheet, header, fields, source, ragged)


def read_every_column(path: Path, name: str, column: Column) -> "Table":
    """A file with a header that has this field. Each other column is a field too, of numbers if half of it is such."""
    from sweep.files.tables.formats import read_sheet
    from sweep.files.tables.header import header_around
    from sweep.files.tables.table import rows_below, table_below

    source = Source.of(path)
    sheet = read_sheet(source)
    header = header_around(sheet, name, column, source)
    body = rows_below(sheet, header)
    fields = {}
    for heading, position in header.columns.items():
        cells = body.columns[position]
        is_numeric = 2 * cells.matches(_NUMERAL).sum() >= cells.is_filled().sum()
        fields[heading] = Column(Kind.NUMBER if is_numeric else Kind.TEXT)
    return table_below(sheet, header, fields | {name: column}, source)


def read_table_or_matrix(
    source: Source, fields: Mapping[str, Column], value: str, is_station: Callable[[str], bool]
) -> "Table":
    """A file with a header, or with the field `value` in a column for each station."""
    from sweep.files.tables.formats import read_sheet
    from sweep.files.tables.header import find_header, no_header
    from sweep.files.tables.table import table_below
    from sweep.files.tables.wide import read_matrix

    sheet = read_sheet(source)
    if header := find_header(sheet, fields, source):
        return table_below(sheet, header, fields, source)
    if matrix := read_matrix(sheet, fields, value, source, is_station):
        return matrix
    raise no_header(sheet, fields, source)


def read_rows(path: Path) -> list[Row]:
    """The rows of a file that is not one table, without its comments."""
    from sweep.files.tables.formats import read_sheet

    sheet = read_sheet(Source.of(path)).without_comments()
    return [Row(path, int(line), cells, {}) for line, cells in zip(sheet.lines, sheet.all_cells(), strict=True)]
