"""The rows below a header, by field."""

import logging
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from sweep.files.remarks import remark
from sweep.files.tables import separators
from sweep.files.tables.fields import Column, Kind
from sweep.files.tables.header import Header, account_for_unused
from sweep.files.tables.row import Row
from sweep.files.tables.sheet import Cells, Mask, Sheet, first_of
from sweep.files.tables.source import Source
from sweep.files.tables.times import DATE_TIME, MIDNIGHT, Times, read_times
from sweep.files.tables.units import Doubt, NumberFormat, factor_of
from sweep.messages.errors import InputError, suggest

log = logging.getLogger("sweep")

# Numbers that can mean nothing else, which Arrow reads without a call of Python for each.
_SURE_NUMBER = r"\d{1,9}(\.\d{1,2}|\.\d{4,})?|0\.\d{3}"
_SECONDS = {Kind.MINUTES: 60, Kind.SECONDS: 1}


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Header
    fields: Mapping[str, Column]
    source: Source
    formats: Mapping[str, NumberFormat]

    def __len__(self) -> int:
        return len(self.sheet)

    def has(self, field: str) -> bool:
        return field in self.header.columns

    def column(self, field: str) -> Cells:
        return self.sheet.columns[self.header.columns[field]]

    def take(self, rows: Mask) -> "Table":
        return replace(self, sheet=self.sheet.take(rows))

    def with_column(self, field: str, column: Cells) -> "Table":
        columns = list(self.sheet.columns)
        columns[self.header.columns[field]] = column
        return replace(self, sheet=replace(self.sheet, columns=columns))

    def row(self, index: int) -> Row:
        """For its errors, names and numbers. Its times are not filled in."""
        return self._row(index, self.sheet.cells(index), {})

    def rows(self) -> list[Row]:
        times = {field: minutes.tolist() for field, minutes in self.times.minutes.items()}
        return [
            self._row(index, cells, {field: minutes[index] for field, minutes in times.items()})
            for index, cells in enumerate(self.sheet.all_cells())
        ]

    def convert(self, field: str, read: Callable[[Row], Any], kind: type) -> NDArray[Any]:
        """What `read` makes of each row's cell. It is called for the first row of each value, in their order."""
        column = self.column(field).distinct()
        values = column.values.to_pylist()
        first_rows = column.first_rows()
        results: NDArray[Any] = np.zeros(len(values), kind)
        for code in np.argsort(first_rows).tolist():
            index = first_rows[code]
            try:
                results[code] = read(
                    Row(self.sheet.path, self.sheet.lines[index], [values[code]], {field: 0}, self.formats)
                )
            except InputError:
                read(self.row(index))  # the whole row may say more, as one of totals does
                raise
        return results[column.codes]

    def numbers(self, field: str) -> NDArray[np.float64]:
        """Each row's, from 0 to 1e9."""
        column = self.column(field)
        is_sure = column.matches(_SURE_NUMBER) & (self.formats[field].factor == 1)
        numbers = np.empty(len(self))
        sure = column.take(is_sure).distinct()
        numbers[is_sure] = np.from_dlpack(sure.values.cast(pa.float64()))[sure.codes]
        numbers[~is_sure] = self.take(~is_sure).convert(field, lambda row: row.number(field), float)
        return numbers

    @cached_property
    def times(self) -> Times:
        return read_times(self, [name for name in self.header.columns if self.fields[name].kind is Kind.TIME])

    @cached_property
    def _positions(self) -> dict[str, int]:
        """With the other headed columns too, for a reader whose last field runs on over several cells."""
        unused = self.header.unused(self.source)
        return {**self.header.columns, **{f"other {position}": position for position in unused if unused[position]}}

    def _row(self, index: int, cells: list[str], times: Mapping[str, float]) -> Row:
        return Row(self.sheet.path, int(self.sheet.lines[index]), cells, self._positions, self.formats, times)


def table_below(
    sheet: Sheet, header: Header, fields: Mapping[str, Column], source: Source, ragged: bool = False
) -> Table:
    """Rows may be longer than the header only if `ragged`."""
    account_for_unused(sheet, header, fields, source)
    body = chosen_rows(rows_below(sheet, header, ragged), header, source)
    return table_of(body, header, fields, source)


def table_of(body: Sheet, header: Header, fields: Mapping[str, Column], source: Source) -> Table:
    numeric = [name for name in header.columns if fields[name].kind is not Kind.TEXT]
    columns = {name: body.columns[header.columns[name]] for name in numeric}
    formats = {
        name: NumberFormat(marks, _factor(name, fields[name].kind, header, source), _SECONDS.get(fields[name].kind))
        for name, marks in separators.ambiguous_marks(columns, body.separator).items()
    }
    durations = [name for name in numeric if fields[name].kind is Kind.MINUTES]
    converted = [name for name in durations if formats[name].factor != 1]
    if converted and (plain := [name for name in durations if not header.unit(name, source)]):
        log.warning(
            "%s: %s is converted from its unit, but %s has none and is read in minutes. Give it one too.",
            *(source.path, converted[0], plain[0]),
        )
    separators.refuse_split_numbers(body, header, numeric, source)
    return Table(body, header, fields, source, formats)


def rows_below(sheet: Sheet, header: Header, ragged: bool = False) -> Sheet:
    """Without comments, and without the header where a later page repeats it."""
    body = sheet.take(slice(header.row + 1, None))
    is_comment = body.comments()
    is_full = body.columns[max(1, *header.columns.values())].is_filled()
    if (row := first_of(is_comment & is_full)) is not None:
        log.warning(
            "%s:%d: rows that start with # and a space are comments, and %d such are left out. "
            "To keep one, put its first cell in quotes.",
            *(body.path, body.lines[row], np.count_nonzero(is_comment & is_full)),
        )
    is_header = np.full(len(body), header.row >= 0)
    for column, heading in zip(body.columns, header.headings, strict=False):
        if is_header.any():
            is_header &= column.equals(heading)
    body = body.take(~is_comment & ~is_header)
    if not len(body):
        raise sheet.error(-1, "there is nothing below the header. Restore the file if it was cut short.")
    for column in () if ragged else body.columns[len(header.headings) :]:
        if (row := first_of(column.is_filled())) is not None:
            raise body.error(
                row,
                f"there are {len(body.cells(row))} cells here, and {len(header.headings)} columns. "
                "Put quotes round a name or a number that holds the separator, and give each column a heading.",
            )
    return body


def chosen_rows(body: Sheet, header: Header, source: Source) -> Sheet:
    count = len(body)
    for heading, wanted in source.options.where.items():
        column = body.columns[header.position(heading, source, "where", heading)]
        if column.matches(DATE_TIME).any():  # as a workbook's dates are
            column = column.rewritten(MIDNIGHT, "")
        column = column.distinct()
        values = column.values.to_pylist()
        is_wanted = np.zeros(len(values), bool)
        for value in wanted:
            if not (fitting := _fitting(value, values)):
                raise source.error(("where", heading), f"is {value}, which no row has. {suggest(value, values)}")
            is_wanted[fitting] = True
        body = body.take(is_wanted[column.codes])
    if source.options.where:
        remark(f"{len(body):,} of the {count:,} rows of {source.path.name} are chosen by where.")
    return body


def _fitting(wanted: str, values: list[str]) -> list[int]:
    """The positions of those that differ from it only in case, or in zeros after a point."""

    def plain(text: str) -> str:
        return re.sub(r"(?<=\d)\.0+$", "", unicodedata.normalize("NFC", text).casefold())

    return [position for position, value in enumerate(values) if plain(value) == plain(wanted)]


def _factor(field: str, kind: Kind, header: Header, source: Source) -> Fraction:
    unit = header.unit(field, source)
    heading = header.headings[header.columns[field]]
    usual = "as it stands" if kind is Kind.NUMBER else "in seconds" if kind is Kind.SECONDS else "in minutes"
    try:
        factor = factor_of(unit, kind)
    except (Doubt, ValueError) as error:
        if field in source.options.units:
            raise source.error(("units", field), f"is {unit}. Use s, min, h, hhmm or thousands.") from None
        if isinstance(error, ValueError):
            raise InputError(
                f"{source.path}: the heading {heading} has a unit that is not understood. "
                f"Give {field} in (s), (min) or (h)."
            ) from None
        log.warning("%s: the column %s is read %s. If that is wrong, convert it.", source.path, heading, usual)
        return Fraction(1)
    if factor != 1:
        remark(f"The column {heading} of {source.path.name} is converted from {unit}.")
    return factor
