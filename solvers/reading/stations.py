"""The columns of a demand file that name stations, when the file may cover a whole network."""

import difflib
import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from solvers.reading.describing import Names
from sweep.files.names import fold, is_total
from sweep.files.tables import Row, TableOptions

if TYPE_CHECKING:
    from sweep.files.tables.table import Table

log = logging.getLogger("sweep")

ELSEWHERE = -1
SAMPLED_ROWS = 1000  # from which a column's kind is judged
_DAY = (
    r"(?i)(\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|20\d\d[01]\d[0-3]\d)([T "
    "]00:00:00.*)?|(mon|tue|wed|thu|fri|sat|sun|week)[a-z]{0,3}(day|end)?"
)
ORIGIN_HEADINGS = ("from", "entry", "boarding station", "departure station", "orig", "source", "von", "quelle")
DESTINATION_HEADINGS = ("to", "dest", "exit", "alighting station", "arrival station", "target", "nach", "ziel")
# Likenesses of two names, by difflib. The second counts where both are in the file, and so may be two stations.
_MISSPELT = 0.85
_NEARLY_THE_SAME = 0.91


class DemandOptions(TableOptions):
    other_stations: Literal["refuse", "leave-out"] = "refuse"


@dataclass
class LeftOut:
    """The passengers of a file who are not in the instance, by reason."""

    path: Path
    counts: dict[str, float] = field(default_factory=dict)

    def add(self, passengers: float, reason: str) -> None:
        """`reason` continues "12 passengers ..."."""
        if passengers:
            self.counts[reason] = self.counts.get(reason, 0) + passengers

    def report(self) -> None:
        if self.counts:
            reasons = "; ".join(f"{as_count(count)} {reason}" for reason, count in self.counts.items())
            log.warning("%s: %s passengers are left out: %s.", self.path, as_count(sum(self.counts.values())), reasons)


def as_count(passengers: float) -> str:
    return f"{passengers:,.1f}".removesuffix(".0")


def require_one_day(table: "Table") -> None:
    """Rows add up, so the days in a column that is not used would be added up too."""
    for position, heading in table.header.unused(table.source).items():
        cells = table.sheet.columns[position]
        if not cells.take(slice(SAMPLED_ROWS)).matches(_DAY).all() or len(cells.distinct().values) == 1:
            continue
        option = f"where: {{{heading}: {cells.text(0)}}}"
        raise table.row(0).error(
            f"the column {heading} has several days, whose passengers would be added up. Keep one."
            + table.source.offer("To choose one", option)
            + table.source.offer("To add them up", f"ignore: [{heading}]")
        )


def station_columns(table: "Table", names: Names) -> list[NDArray[np.int32]]:
    """Each row's origin and, if the table has them, its destination; ELSEWHERE where the user leaves those out."""
    require_one_day(table)
    may_leave_out = getattr(table.source.options, "other_stations", None) == "leave-out"
    offer = table.source.offer("If the file covers other stations too", "other_stations: leave-out")
    strangers: dict[str, Row] = {}

    def position(row: Row, column: str) -> int:
        name = row.text(column)
        if name in names or not may_leave_out or is_total(name):
            return names.find(name, row, offer)
        strangers.setdefault(name, row)
        return ELSEWHERE

    columns = [
        table.convert(column, lambda row: position(row, column), np.int32)  # noqa: B023
        for column in ("origin", "destination")
        if table.has(column)
    ]
    if may_leave_out:
        _look_for_slips(table, names, strangers, {index for column in columns for index in np.unique(column).tolist()})
    return columns


def _look_for_slips(table: "Table", names: Names, strangers: dict[str, Row], seen: set[int]) -> None:
    """Where other stations are left out, a misspelt one would be too."""
    folded = {fold(name): name for name in strangers}
    for index, name in enumerate(names.listed):
        near = [folded[key] for key in difflib.get_close_matches(fold(name), folded, n=1, cutoff=_MISSPELT)]
        if near and index not in seen:
            raise strangers[near[0]].error(f"no row has the station {name}, but this has {near[0]}. Spell them alike.")
        if near and difflib.SequenceMatcher(None, fold(name), fold(near[0])).ratio() >= _NEARLY_THE_SAME:
            row = strangers[near[0]]
            log.warning("%s:%d: %s is left out as another station than %s.", row.path, row.line, near[0], name)
        elif index not in seen:
            log.warning("%s: no row has the station %s. Check its spelling.", table.sheet.path, name)


def stations_in_order(table: "Table") -> list[str]:
    """The origins, as they first occur. No list stands against them, so whatever could be a slip is questioned."""
    found: dict[str, str] = {}

    def note(row: Row) -> int:
        name = row.text("origin")
        if is_total(name) or name.startswith("#") or not any(map(str.isalnum, name)):
            raise row.error(
                f"{name} does not look like a station. Correct the row, or list the stations in the YAML file."
            )
        first = found.setdefault(fold(name), name)
        if first.casefold().split() != name.casefold().split():
            log.warning("%s:%d: %s is taken to be the station %s.", row.path, row.line, name, first)
        return 0

    table.convert("origin", note, np.int8)
    return list(found.values())
