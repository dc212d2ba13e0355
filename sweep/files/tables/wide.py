"""Matrices: tables with a column for each station or each time, turned into a row for each cell."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from sweep.files.names import fold, is_total
from sweep.files.remarks import remark
from sweep.files.tables.fields import Column
from sweep.files.tables.header import Header, first_rows, fitting_columns, header_of, headings_at
from sweep.files.tables.sheet import Cells, Sheet, check_size
from sweep.files.tables.source import Source
from sweep.files.tables.table import Table, chosen_rows, rows_below, table_of

ORIGIN = "origin"
DESTINATION = "destination"
TIME = "time"
_CLOCK = re.compile(r"\d{1,2}[:h][0-5]\d.*|\d{4}[-/]\d.*")
_NOBODY = "^[-–—]?$"


def read_matrix(
    sheet: Sheet, fields: Mapping[str, Column], value: str, source: Source, is_station: Callable[[str], bool]
) -> Table | None:
    """The sheet as a table with one row for each number, which is the field `value`. None if it is no matrix."""
    labels = {name: field for name, field in fields.items() if name != value}
    for row in first_rows(sheet):
        headings = headings_at(sheet, row)
        unclaimed = ["" if is_station(heading) else heading for heading in headings]
        fitting = fitting_columns(unclaimed, labels, source)
        is_headed = any(0 in positions for positions in fitting.values())
        if not is_headed:
            if not unclaimed[0] and headings[0]:
                continue  # a row of data
            above = sheet.cells(row - 1) if row else []
            fitting.setdefault(_field_of_corner(headings[0], above, fitting, labels, source), [0])
        across = Header(row, headings, {str(at): at for positions in fitting.values() for at in positions}).unused(
            source
        )
        field = _field_across(list(across.values()), fitting, is_station, is_headed or not headings[0])
        required = {name for name, own in labels.items() if not own.optional}
        if field in labels and {field, *fitting} >= required:
            header = header_of(sheet, row, fitting, source)
            body = chosen_rows(rows_below(sheet, header), header, source)
            _check_headings(sheet, header, body, source, is_station)
            _check_labels(body, header)
            return _melted(body, header, field, fields, value, source)
    return None


def _field_of_corner(
    corner: str, above: list[str], fitting: Mapping[str, object], labels: Mapping[str, Column], source: Source
) -> str:
    """What the first column holds. A corner such as `to \\ from` names the rows first; origins are the rule."""
    if named := _first_named(corner, labels, source):
        return named
    over_columns = " ".join(above[1:])
    return DESTINATION if ORIGIN in fitting or _first_named(over_columns, labels, source) == ORIGIN else ORIGIN


def _first_named(text: str, labels: Mapping[str, Column], source: Source) -> str | None:
    for word in re.findall(r"[^\W\d_]+", text.casefold()):
        spellings = [word, word.removesuffix("s"), f"{word} station", {"o": ORIGIN, "d": DESTINATION}.get(word, "")]
        if named := next(iter(fitting_columns(spellings, labels, source)), None):
            return named
    return None


def _field_across(
    headings: list[str], fitting: Mapping[str, object], is_station: Callable[[str], bool], is_header: bool
) -> str | None:
    """What the headings of the numbers are. Bare numbers are times only in a row that is surely a header."""
    headings = [heading for heading in headings if heading and (is_station(heading) or not is_total(heading))]
    stations = sum(map(is_station, headings))
    if len(headings) < 2:
        return None
    are_times = all(map(_CLOCK.fullmatch, headings)) or (is_header and all(map(str.isdigit, headings)))
    if TIME not in fitting and not stations and are_times:
        return TIME
    if stations < 2 or any(_CLOCK.fullmatch(one) for one in headings):
        return None
    return next((field for field in (ORIGIN, DESTINATION) if field not in fitting), None)


def _check_headings(
    sheet: Sheet, header: Header, body: Sheet, source: Source, is_station: Callable[[str], bool]
) -> None:
    seen = set()
    for position, heading in header.unused(source).items():
        if not heading and not body.columns[position].is_filled().any():
            continue
        if not heading or fold(heading) in seen or (is_total(heading) and not is_station(heading)):
            raise sheet.error(
                header.row,
                f"column {position + 1} is headed {heading or 'by nothing'}, so it could count passengers twice. "
                "Remove it." + source.offer("To pass over it", f"ignore: [{heading}]"),
            )
        seen.add(fold(heading))


def _check_labels(body: Sheet, header: Header) -> None:
    lines: dict[tuple[str, ...], int] = {}
    for row, labels in enumerate(zip(*(body.columns[at].texts() for at in header.columns.values()), strict=True)):
        if (first := lines.setdefault(labels, body.lines[row])) != body.lines[row] and all(labels):
            raise body.error(row, f"{', '.join(labels)} also has line {first}. Keep one matrix in a file.")


def _melted(body: Sheet, header: Header, field: str, fields: Mapping[str, Column], value: str, source: Source) -> Table:
    across = {position: heading for position, heading in header.unused(source).items() if heading}
    rows = len(body)
    check_size(body.path, rows * len(across), len(header.columns) + 2)
    repeated = np.tile(np.arange(rows, dtype=np.int32), len(across))
    columns = [body.columns[position].take(repeated) for position in header.columns.values()]
    columns.append(Cells.of(list(across.values())).take(np.arange(len(across), dtype=np.int32).repeat(rows)))
    columns.append(Cells.joined([body.columns[position] for position in across]).rewritten(_NOBODY, "0"))
    names = [*header.columns, field, value]
    headings = [*(header.headings[position] for position in header.columns.values()), field, value]
    remark(f"{source.path.name} is a matrix, with a column for each {field}.")
    long = replace(body, lines=body.lines[repeated], columns=columns)
    return table_of(long, Header(-1, headings, {name: at for at, name in enumerate(names)}), fields, source)
