"""Columns of times of day. What a bare number means can be told only from the whole column."""

import datetime
import logging
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.files.names import fold
from sweep.files.numbers import format_time, parse_time
from sweep.files.tables.row import Row
from sweep.files.tables.sheet import Cells, Mask, first_of
from sweep.files.tables.units import compact, seconds_in

if TYPE_CHECKING:
    from sweep.files.tables.table import Table

log = logging.getLogger("sweep")

DAY = 24 * 60
LAST_HOUR = 30  # a service day may run on until six in the morning
_MOST_HOURS = 7 * 24
_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?"
_ZONE = r"Z|UTC|[+-]\d\d(?::?\d\d)?"
DATE_TIME = rf"({_DATE})[T ]+(\d\d?:\d\d(?::\d\d)?)(?:[.,]\d+)?( ?[AaPp][Mm])? ?({_ZONE})?"
MIDNIGHT = r"[T ]00:00:00(\.0+)?$"
_BARE = r"[\d.,]+([eE][+-]?\d+)?"
_LAST_DAY_FRACTION = LAST_HOUR / 24
_SURELY_HHMM = 4  # distinct values; that so many minutes all end in 00 to 59 has a chance of one in eight
_SAMPLED_ROWS = 1000
_Floats = NDArray[np.float64]


class Times(NamedTuple):
    minutes: dict[str, _Floats]  # by field, from the midnight that starts the first day; NaN where a cell is empty
    first_day: int | None  # its ordinal, if the cells have dates
    could_be_hours: bool  # whether they are bare numbers that were taken as minutes, though all are small


def read_times(table: "Table", fields: Sequence[str]) -> Times:
    times = _read_times(table, fields)
    if fields:
        _require_whole_times(table, fields[0], times.minutes[fields[0]])
    return times


def _require_whole_times(table: "Table", field: str, minutes: _Floats) -> None:
    """A part of the time may be in a column of its own, which is not read."""
    for position, heading in table.header.unused(table.source).items():
        cells = table.sheet.columns[position]
        if fold(heading) in ("m", "min", "mins", "minute", "minutes"):
            is_part = (minutes % 60 == 0).all()
        elif fold(heading) in ("h", "hr", "hour", "hours", "hourofday"):
            is_part = (minutes % DAY == 0).all()
        else:
            halves = cells.take(slice(_SAMPLED_ROWS)).matches(r"(?i)[ap]\.?m\.?")
            is_part = halves.all() and np.nanmax(minutes) < 13 * 60
        if is_part and not cells.matches("0*|(?i:a\\.?m\\.?)").all():
            raise table.row(0).error(
                f"the column {heading} seems to be a part of {field}, and is not read. Write each time in one cell."
                + table.source.offer("If it is not", f"ignore: [{heading}]")
            )


def _read_times(table: "Table", fields: Sequence[str]) -> Times:
    dated = {field: table.column(field).matches(DATE_TIME) for field in fields}
    if any(is_dated.any() for is_dated in dated.values()):
        return _with_dates(table, dated)
    bare = {field: table.column(field).matches(_BARE) for field in fields}
    unitless = [field for field in fields if bare[field].any() and not _unit(table, field)]
    is_hhmm = any(table.column(field).matches(r"0\d[0-5]\d").any() for field in unitless)
    minutes = {field: _read_column(table, field, is_hhmm) for field in fields}
    if is_hhmm or not unitless:
        return Times(minutes, None, False)
    numbers = np.unique(np.concatenate([minutes[field][bare[field]] for field in unitless]))
    field = unitless[0]
    is_largest = bare[field] & (minutes[field] == minutes[field][bare[field]].max())
    has_clocks = any((table.column(name).is_filled() & ~bare[name]).any() for name in fields)
    _question_minutes(table, field, table.row(int(is_largest.argmax())), numbers, has_clocks)
    return Times(minutes, None, bool(0 < numbers[-1] <= LAST_HOUR))


def day_of(row: Row, field: str) -> int:
    """The ordinal of an ISO date, which may have a time after it."""
    try:
        return parse_date(row.text(field))
    except ValueError as error:
        raise row.error(f"{field} is {row.text(field)!r}, which {error}.") from None


def parse_date(text: str) -> int:
    date = text.replace("T", " ").partition(" ")[0].replace("/", "-")
    parts = date.split("-") if "-" in date else [date[:4], date[4:6], date[6:]]
    try:
        if len(parts[0]) == len("2025") and parts[0] != "9999" and len(date) >= len("20250806"):
            return datetime.date(*map(int, parts)).toordinal()
    except (ValueError, TypeError):
        pass
    raise ValueError("is not a date with the year first. Write one such as 2025-08-06, or choose the rows with `where`")


def say_the_unit(table: "Table", field: str, likely: str) -> str:
    """The cure for bare numbers whose meaning is unclear."""
    return f"Write times as 07:45, or head the column {field} (min), (h), (s) or (hhmm)." + table.source.offer(
        f"If the unit is {likely}", f"units: {{{field}: {likely}}}"
    )


def mention_midnight(table: "Table") -> None:
    """Warns of times in the small hours that may belong after those of the evening."""
    if table.times.first_day or not table.times.minutes:
        return
    times = np.unique(np.concatenate(list(table.times.minutes.values())))
    times = times[~np.isnan(times)]
    if len(times) > 1 and times[0] < 4 * 60 and times[-1] >= 20 * 60:
        gaps = np.diff(times)
        if gaps.max() > max(2 * 60, DAY - times[-1] + times[0]):
            log.warning(
                "%s: %s is taken to come before %s on the same day. If it is after midnight, write %s.",
                *(table.sheet.path, format_time(times[0]), format_time(times[-1]), format_time(times[0] + DAY)),
            )


def _unit(table: "Table", field: str) -> str:
    """Of bare numbers: a unit of time, hhmm, or nothing. A heading such as Hour is its own unit."""
    unit = table.header.unit(field, table.source)
    heading = fold(table.header.headings[table.header.columns[field]]).removesuffix("ofday")
    known = (text for text in (unit, heading) if seconds_in(text) or compact(text) == "hhmm")
    return next(known, "")


def _read_column(table: "Table", field: str, is_hhmm: bool) -> _Floats:
    unit = _unit(table, field)
    seconds = seconds_in(unit)
    is_hhmm = compact(unit) == "hhmm" if unit else is_hhmm
    cells = table.column(field)
    if seconds == 3600:
        is_hhmm = bool(cells.matches(r"0\d[0-5]\d").any())  # as in 0745 hrs
        is_fraction = cells.matches(r"0[.,]\d+")
        if is_fraction.any() and not cells.matches(r"(\d\d|[2-9]).*").any():
            row = table.row(int(is_fraction.argmax()))
            raise row.error(f"{field} is {row.text(field)}, which could be a fraction of a day. Write times as 07:45.")

    def read(row: Row) -> float:
        if not row.has(field) and table.fields[field].optional:
            return math.nan
        text = row.text(field)
        try:
            if is_hhmm and text.isdigit():
                return parse_time(f"{int(text) // 100}:{int(text) % 100:02d}")
            if seconds == 3600 and text.isdigit() and int(text) > _MOST_HOURS:
                raise ValueError("is too many hours. Write times as 07:45, or give the column the unit hhmm")
            return round(parse_time(text, float(seconds or 60), table.formats[field].ambiguous_marks) * 60) / 60
        except ValueError as error:
            raise row.error(f"{field} is {text!r}, which {error}.") from None

    return table.convert(field, read, float)


def _question_minutes(table: "Table", field: str, row: Row, numbers: _Floats, has_clocks: bool) -> None:
    """Bare numbers are minutes after midnight, unless they look like something else. `numbers` are sorted."""
    are_whole = bool((numbers % 1 == 0).all())
    could_be_hhmm = are_whole and (numbers % 100 < 60).all() and 100 <= numbers[-1] <= 100 * (LAST_HOUR + 1)
    is_sure = True
    likely = "h"
    if not are_whole and numbers[-1] <= _LAST_DAY_FRACTION:
        other = "fractions of a day, as a spreadsheet's times are when they lose their format"
        likely = "days"
    elif numbers[-1] > 2 * DAY and not could_be_hhmm:
        other = "seconds, or a spreadsheet's numbers for dates"
        likely = "s"
        is_sure = numbers[0] > 2 * DAY or numbers[-1] > 60 * _MOST_HOURS
    elif has_clocks and 0 < numbers[-1] <= LAST_HOUR:
        other = "hours, beside the clock times of other rows"
    elif could_be_hhmm:
        other = "hours and minutes without a colon"
        likely = "hhmm"
        is_sure = has_clocks or (len(numbers) >= _SURELY_HHMM and numbers[-1] // 100 > numbers[0] // 100 > 0)
    elif 0 < numbers[-1] <= LAST_HOUR:
        other = "hours"
        is_sure = False
    else:
        return
    doubt = f"{field} is {row.text(field)}, and such numbers could be minutes after midnight or {other}."
    if is_sure:
        raise row.error(f"{doubt} {say_the_unit(table, field, likely)}")
    log.warning("%s:%d: %s They are read as minutes. %s", row.path, row.line, doubt, say_the_unit(table, field, likely))


def _with_dates(table: "Table", dated: dict[str, Mask]) -> Times:
    """Clocks are taken as they are written, so all must be of one time zone."""
    minutes = {}
    zones: set[str] = set()
    for field, is_dated in dated.items():
        column = table.column(field)
        is_allowed = is_dated | (~column.is_filled() & table.fields[field].optional)
        if (index := first_of(~is_allowed)) is not None:
            row = table.row(index)
            raise row.error(f"{field} is {row.text(field)}, but other times have a date. Write it as 2025-08-06 07:45")
        rows = table.take(is_dated)
        dates, clock_cells, zone_cells = _parts(rows.column(field))
        zones.update(zone_cells.distinct().values.to_pylist())
        if len(zones) > 1:
            raise table.row(0).error(
                f"the times are of several zones ({', '.join(sorted(zone or 'none' for zone in zones))}). "
                "Write them all as local times."
            )
        days = rows.with_column(field, dates).convert(field, lambda row: day_of(row, field), int)  # noqa: B023
        minutes[field] = np.full(len(table), math.nan)
        clocks = _read_column(rows.with_column(field, clock_cells), field, is_hhmm=False)
        minutes[field][is_dated] = np.round(clocks * 60) + days * (60.0 * DAY)  # seconds, which stay exact
    if zones & {"Z", "UTC", "+00:00", "+0000", "+00"}:
        log.warning("%s: the times are in UTC, and are taken as they are written.", table.sheet.path)
    first_day = int(np.nanmin(np.concatenate(list(minutes.values()))) // (60 * DAY))
    return Times({field: (one - first_day * 60.0 * DAY) / 60 for field, one in minutes.items()}, first_day, False)


def _parts(cells: Cells) -> tuple[Cells, Cells, Cells]:
    """The date, the clock and the zone."""
    if cells.matches(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d[^Mm]*").all():  # as programs write them, and far quicker
        clock = len("2025-08-06 ")
        rest = len("2025-08-06 07:45:00")
        return (
            cells.sliced(0, clock - 1),
            cells.sliced(clock, rest),
            cells.sliced(rest).distinct().rewritten(r"^([.,]\d+)? ?", ""),
        )
    pattern = f"^{DATE_TIME}$"
    return cells.rewritten(pattern, r"\1"), cells.rewritten(pattern, r"\2\3"), cells.rewritten(pattern, r"\4")
