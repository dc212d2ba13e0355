"""A planner's demand file: passengers by origin, time and, if known, destination."""

import datetime
import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.reading.counts import Counts
from solvers.reading.describing import DAY, Names, read_time
from solvers.reading.stations import (
    DESTINATION_HEADINGS,
    ELSEWHERE,
    ORIGIN_HEADINGS,
    SAMPLED_ROWS,
    DemandOptions,
    LeftOut,
    station_columns,
    stations_in_order,
)
from sweep.api import InputError
from sweep.files.document import Document
from sweep.files.names import fold
from sweep.files.remarks import remark
from sweep.files.tables import Column, Kind, Source
from sweep.files.tables.formats import read_sheet
from sweep.files.tables.header import Header, find_header, nearest_header, no_header
from sweep.files.tables.sheet import Sheet
from sweep.files.tables.table import Table, table_below
from sweep.files.tables.times import LAST_HOUR, day_of, mention_midnight, parse_date, say_the_unit
from sweep.files.tables.wide import read_matrix

log = logging.getLogger("sweep")

_SERVICE_DAYS = [f"{kind} {word}" for kind in ("service", "operating", "business") for word in ("date", "day")]
_FIELDS = {
    "origin": Column(Kind.TEXT, ("station", "stop", *ORIGIN_HEADINGS)),
    "destination": Column(Kind.TEXT, DESTINATION_HEADINGS, optional=True),
    "time": Column(Kind.TIME, ("minute", "hour", "hour of day", "arrival", "clock", "timestamp", "date time")),
    "passengers": Column(Kind.NUMBER, ("count", "demand", "pax", "arrivals", "boardings", "trips", "ridership")),
    "date": Column(Kind.TEXT, ("day", "datum", "travel date", *_SERVICE_DAYS), optional=True, is_rare=True),
}
_WITHOUT_HEADER = {3: ("origin", "time", "passengers"), 4: ("origin", "destination", "time", "passengers")}
_END_OF_NIGHT = 6 * 60  # before which a time may belong to the service of the day before
_Floats = NDArray[np.float64]


class _TimedOptions(DemandOptions):
    date: str | None = None


def read_counts(document: Document, stations: Sequence[str] | None, interval: float | None) -> Counts:
    """The file under a description's key `demand`. Without `stations`, they are the file's origins in their order."""
    source = Source.named(document, "demand", document.data["demand"], _TimedOptions)
    if encoding := document.data.get("encoding"):
        source = source.with_options(encoding=str(encoding))
    table = _read_table(source, Names(stations or [], ""))
    if stations is None and table.has("destination"):
        raise document.error(("stations",), "is missing. List them in the order of travel.")
    names = Names(stations or stations_in_order(table), "a station of this line")
    _require_no_hidden_destination(table, names)
    _require_clear_times(document, table, interval)

    passengers = table.numbers("passengers")
    left_out = LeftOut(source.path)
    times, is_wanted, has_days, day = _of_one_day(document, table)
    left_out.add(passengers[~is_wanted].sum(), "travel on other days")
    ends = station_columns(table.take(is_wanted), names)
    passengers = passengers[is_wanted]
    is_here = np.logical_and.reduce([end != ELSEWHERE for end in ends])
    left_out.add(passengers[~is_here].sum(), "use other stations")
    if not is_here.any():
        raise InputError(f"{source.path}: no row is between these stations. Spell them as the file does.")
    if not document.data.get("start"):
        mention_midnight(table)
    ends = [end[is_here] for end in ends]
    counts = Counts.summed(names.listed, ends, times[is_wanted][is_here], passengers[is_here], left_out)
    return replace(counts, has_days=has_days, day=day)


def _read_table(source: Source, stations: Names) -> Table:
    sheet = read_sheet(source)
    if header := find_header(sheet, _FIELDS, source):
        return table_below(sheet, header, _FIELDS, source)
    if matrix := read_matrix(sheet, _FIELDS, "passengers", source, stations.__contains__):
        return matrix
    timeless = {name: field for name, field in _FIELDS.items() if name != "time"}
    if read_matrix(sheet, timeless, "passengers", source, stations.__contains__):
        raise sheet.error(0, "this matrix does not say when its passengers come. Add a column headed time.")
    row, fitting = nearest_header(sheet, _FIELDS, source)
    is_data = re.search(r"\d", sheet.cells(row)[-1])  # with a station that is called Exit or the like
    if source.options.columns or (len(fitting) > 1 and not is_data):
        raise no_header(sheet, _FIELDS, source)
    return _by_position(sheet.without_comments(), source)


def _by_position(sheet: Sheet, source: Source) -> Table:
    widths = [len(sheet.cells(row)) for row in range(min(len(sheet), SAMPLED_ROWS))]
    width = Counter(widths).most_common(1)[0][0]
    first = next(
        row for row, own in enumerate(widths) if own >= min(width, 3) or re.fullmatch(r"[\d:.]+", sheet.cells(row)[-1])
    )
    if width not in _WITHOUT_HEADER or not re.search(r"\d", "".join(sheet.cells(first)[-2:])):
        raise sheet.error(
            first,
            "these columns are not understood. Head them origin,destination,time,passengers or origin,time,passengers."
            + source.offer("To keep your headings", "columns: {origin: YOUR HEADING, ...}"),
        )
    names = _WITHOUT_HEADER[width]
    remark(f"{source.path.name} has no header, so its columns are taken as {', '.join(names)}.")
    header = Header(-1, names, {name: position for position, name in enumerate(names)})
    return table_below(sheet.take(slice(first, None)), header, _FIELDS, source)


def _require_no_hidden_destination(table: Table, names: Names) -> None:
    if table.has("destination"):
        return
    sample = table.sheet.take(slice(SAMPLED_ROWS))
    origins = sample.columns[table.header.columns["origin"]].texts()
    for position, heading in table.header.unused(table.source).items():
        pairs = zip(sample.columns[position].texts(), origins, strict=True)
        if 2 * sum(cell != origin and cell in names and not cell.isdigit() for cell, origin in pairs) > len(sample):
            raise InputError(
                f"{table.sheet.path}: the column {heading or position + 1} holds stations, and is not understood. "
                "If they are destinations, head it destination."
                + table.source.offer("If they are not", f"ignore: [{heading}]")
            )


def _require_clear_times(document: Document, table: Table, interval: float | None) -> None:
    """The description may show that small numbers are hours."""
    times = table.times.minutes["time"]
    start = str(document.data.get("start") or "")
    if table.times.could_be_hours:
        overlap = interval and math.gcd(*np.unique(times).round().astype(int).tolist()) < interval
        if overlap or re.match(r"0?[1-9]\d?:", start):
            row = table.row(int(times.argmax()))
            key = "demand_interval" if overlap else "start"
            raise row.error(
                f"time is {row.text('time')}, which would be minutes after midnight, but {key} suggests hours. "
                + say_the_unit(table, "time", "h")
            )
    for key in ("start", "end"):
        value = str(document.data.get(key) or "")
        if not re.fullmatch(r"[1-9]\d*(\.\d+)?|0[1-9]", value):
            continue
        if float(value) <= LAST_HOUR < np.median(times):
            raise document.error((key,), f"is {value}, which could be hours or minutes. Write a time such as 07:30.")
        if re.fullmatch(r"[12]?\d[0-5]\d", value) and table.column("time").matches(".*:.*").any():
            log.warning("%s: %s is read as %s minutes after midnight.", document.where((key,)), key, value)


class _Day(NamedTuple):
    times: _Floats  # of each row, in minutes after the day's first midnight
    is_wanted: NDArray[np.bool_]
    is_settled: bool  # whether the dates say which times are after midnight
    ordinal: int | None


def _of_one_day(document: Document, table: Table) -> _Day:
    times = table.times.minutes["time"]
    every_row = np.ones(len(times), bool)
    wanted = getattr(table.source.options, "date", None)
    has_dates = table.has("date") and (wanted or len(table.column("date").distinct().values) > 1)
    is_by_service = has_dates and fold(table.header.headings[table.header.columns["date"]]) in map(fold, _SERVICE_DAYS)
    # Times that all have one date beside a column of dates are only clocks, as some databases write them.
    if has_dates and (not table.times.first_day or times.max() < DAY or is_by_service):
        days = table.convert("date", lambda row: day_of(row, "date"), np.int32)
        times = times % DAY if table.times.first_day else times
    elif table.times.first_day:
        days = table.times.first_day + (times // DAY).astype(np.int32)
        times = times % DAY
    elif wanted:
        raise table.source.error(("date",), f"is {wanted}, but {table.sheet.path} has no dates. Name their column.")
    else:
        return _Day(times, every_row, False, None)
    first = int(days.min())
    last = int(days.max())
    span = f"{datetime.date.fromordinal(first)} to {datetime.date.fromordinal(last)}"
    if not wanted:
        times = times + (days - first) * DAY
        if last > first and (is_by_service or times.max() >= DAY + min(times.min(), _END_OF_NIGHT)):
            raise table.row(int(days.argmax())).error(
                f"the file covers several days, from {span}. Keep one."
                + table.source.offer("To choose one", f"date: {datetime.date.fromordinal(first)}")
            )
        return _Day(times, every_row, last > first, first)
    try:
        day = parse_date(wanted)
    except ValueError as error:
        raise table.source.error(("date",), f"is {wanted}, which {error}.") from None
    if day not in days:
        raise table.source.error(("date",), f"is {wanted}, which no row has. They are from {span}.")
    if is_by_service:
        return _Day(times, days == day, False, day)
    times = times + (days - day) * DAY
    return _Day(times, (days == day) | ((days == day + 1) & (times < _end_of_day(document))), last > first, day)


def _end_of_day(document: Document) -> float:
    """In minutes after the day's first midnight. It is past the second if the line's `end` is."""
    start, end = (read_time(document, key, document.data.get(key)) or 0 for key in ("start", "end"))
    return end + DAY if 0 < end <= start else end
