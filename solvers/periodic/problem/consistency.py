"""What a network must satisfy, in whichever format it was written."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from solvers.periodic.problem.instance import Line, Network, ends_of, unreachable
from solvers.reading.describing import Names
from solvers.reading.stations import (
    DESTINATION_HEADINGS,
    ELSEWHERE,
    ORIGIN_HEADINGS,
    LeftOut,
    as_count,
    station_columns,
)
from sweep.api import InputError
from sweep.files.remarks import summarise
from sweep.files.tables import Column, Kind, Row

if TYPE_CHECKING:
    from sweep.files.tables.table import Table

DEMAND = {
    "origin": Column(Kind.TEXT, ORIGIN_HEADINGS),
    "destination": Column(Kind.TEXT, DESTINATION_HEADINGS),
    "passengers": Column(Kind.NUMBER, ("count", "demand", "pax", "trips", "ridership", "customers")),
}
MOST_STATIONS = 1000
_MOST_EVENTS = 100_000
_MOST_NODES = 20_000_000


def check_route(line: Line, rows: Sequence[Row]) -> None:
    """A ring or a loop is allowed, as long as no two of a line's trips need the same track."""
    trips: set[tuple[int, int]] = set()
    for (near, far), row in zip(pairwise(line.calls), rows[1:], strict=True):
        trip = (near.station, far.station) if line.one_way else ends_of(near.station, far.station)
        if trip in trips or near.station == far.station:
            raise row.error(f"{line.name} comes to this station twice by the same track. Cut it into two lines.")
        trips.add(trip)


def check_size(network: Network, label: str) -> None:
    intervals = [network.period // line.frequency for line in network.lines]
    legs = [len(line.calls) - 1 for line in network.lines]
    events = 2 * sum(count * math.lcm(*intervals) // interval for count, interval in zip(legs, intervals, strict=True))
    nodes = max(intervals) * max(4 * sum(legs), 2 * max(legs) * min(2 * network.symmetry_gap + 1, max(intervals)))
    if events > _MOST_EVENTS:
        raise InputError(
            f"{label}: a period has {events:,} departures, above {_MOST_EVENTS:,}. Plan fewer lines at once."
        )
    if nodes > _MOST_NODES:
        raise InputError(f"{label}: the graphs have {nodes:,} nodes, above {_MOST_NODES:,}. Lengthen the step.")


def fill_demand(network: Network, table: "Table", names: Names) -> None:
    """Into the network's matrix. Rows for one pair add up."""
    origins, destinations = station_columns(table, names)
    passengers = table.numbers("passengers")
    is_here = (origins != ELSEWHERE) & (destinations != ELSEWHERE)
    is_trip = is_here & (origins != destinations)
    np.add.at(network.demand, (origins[is_trip], destinations[is_trip]), passengers[is_trip])
    left_out = LeftOut(table.sheet.path)
    left_out.add(passengers[~is_here].sum(), "use other stations")
    left_out.add(passengers[is_here & ~is_trip].sum(), "go from a station to itself")
    left_out.report()
    if not network.demand.any():
        raise table.row(0).error("there are no passengers, so any timetable is as good as another. Add some.")
    if cut_off := unreachable(network):
        origin, destination = (network.stations[station].name for station in cut_off)
        row = table.row(int(np.argmax((origins == cut_off[0]) & (destinations == cut_off[1]) & (passengers > 0))))
        raise row.error(
            f"no lines connect {origin} to {destination}, even with transfers. "
            "Add a line or a stop, or remove these passengers."
        )
    summarise(
        f"{len(network.stations)} stations, {len(network.lines)} lines, {as_count(network.demand.sum())} passengers, "
        f"and a period of {network.period * network.step:g} minutes."
    )
