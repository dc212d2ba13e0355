"""What a network must satisfy, in whichever format it was written."""

import logging
import math
from collections.abc import Sequence

from solvers.describing import Names
from solvers.periodic.instance import Network, unreachable
from sweep.api import InputError
from sweep.api.reading.table import Row

log = logging.getLogger("sweep")

MOST_STATIONS = 1000
_MOST_EVENTS = 100_000
_MOST_NODES = 20_000_000


def check_route(name: str, stations: Sequence[int], rows: Sequence[Row]) -> None:
    for index, station in enumerate(stations):
        if station in stations[:index]:
            raise rows[index].error(f"{name} comes to this station twice. Cut a ring or a loop into two lines.")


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


def read_demand(network: Network, rows: Sequence[Row], names: Names) -> None:
    """Into the network's matrix. Rows for one pair add up."""
    places = dict[tuple[int, int], Row]()
    for row in rows:
        pair = names.find(row.text("origin"), row), names.find(row.text("destination"), row)
        network.demand[pair] += row.number("passengers")
        places[pair] = row
    if staying := network.demand.trace():
        log.warning("%s: %g passengers go from a station to itself, and are left out.", rows[0].path, staying)
        network.demand.flat[:: len(network.demand) + 1] = 0
    if not network.demand.any():
        raise rows[0].error("there are no passengers, so any timetable is as good as another. Add some.")
    if cut_off := unreachable(network):
        origin, destination = (network.stations[station].name for station in cut_off)
        raise places[cut_off].error(
            f"no lines connect {origin} to {destination}, even with transfers. "
            "Add a line or a stop, or remove these passengers."
        )
