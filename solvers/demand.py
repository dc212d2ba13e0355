"""A planner's demand file: passengers by origin, time and, if known, destination."""

import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from solvers.describing import DAY, ROUNDING
from sweep.api.reading.table import Row, below_header, read_rows

log = logging.getLogger("sweep")

_HEADINGS = {
    "origin": ("station", "from", "stop", "origin station"),
    "destination": ("to", "dest", "destination station"),
    "time": ("minute", "arrival", "arrival time", "clock"),
    "passengers": ("count", "demand", "pax", "arrivals", "boardings"),
}
_WITHOUT_HEADER = {3: ("origin", "time", "passengers"), 4: tuple(_HEADINGS)}


class Count(NamedTuple):
    row: Row
    origin: str
    destination: str | None
    time: float
    passengers: float


def read_counts(path: Path, encoding: str | None) -> list[Count]:
    rows = read_rows(path, encoding)
    body = below_header(rows, _HEADINGS, optional=["destination"])
    if body is None:
        body = _by_position(rows)
    if not body:
        raise rows[-1].error("there is nothing below the header. Add a row for each station and time.")
    return [
        Count(
            row,
            row.text("origin"),
            row.text("destination") if "destination" in row.columns else None,
            row.time("time"),
            row.number("passengers"),
        )
        for row in body
    ]


def _by_position(rows: Sequence[Row]) -> list[Row]:
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    first = next(i for i, row in enumerate(rows) if len(row.cells) >= min(width, 3))
    if width not in _WITHOUT_HEADER or not re.search(r"\d", "".join(rows[first].cells[-2:])):
        raise rows[first].error(
            "these columns are not understood. Head them origin,destination,time,passengers or origin,time,passengers."
        )
    columns = {name: position for position, name in enumerate(_WITHOUT_HEADER[width])}
    return [row.named(columns, width) for row in rows[first:]]


class Horizon(NamedTuple):
    start: float
    step: float
    periods: int


def periods_of(time: float, interval: float | None, horizon: Horizon) -> list[tuple[int, float]]:
    """The periods over which a row's passengers come, each with its share."""
    minutes = time - horizon.start
    if minutes < 0 and minutes + DAY < horizon.periods * horizon.step:
        minutes += DAY
    begin = minutes / horizon.step
    first = math.floor(begin + ROUNDING)
    if interval is None:
        return [(first, 1.0)]
    end = begin + interval / horizon.step
    periods = range(first, max(first + 1, math.ceil(end - ROUNDING)))
    return [(period, (min(end, period + 1) - max(begin, period)) / (end - begin)) for period in periods]


def mention_coarse_counts(counts: Sequence[Count], step: float) -> None:
    times = {round((count.time - counts[0].time) * 60) for count in counts}
    spacing = math.gcd(*times) / 60
    if len(times) > 2 and spacing > step:
        log.warning(
            "%s: the times are %g minutes apart, and each row's passengers are taken to come at once. "
            "If they come over that span, give the line demand_interval: %g",
            *(counts[0].row.path, spacing, spacing),
        )
