"""A network, its lines and its passengers. Times are whole steps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.api.hashing import hashed_if_set


class Station(NamedTuple):
    name: str
    transfer: int
    headway: int  # between arrivals, and between departures, on one track
    opposite_headway: int  # between arrivals from different sides, if all its segments are single


class Segment(NamedTuple):
    ends: tuple[int, int]  # the lower number first
    tracks: int = 2  # 1, 2 or 4
    headway: int = 0  # counts where it is above that of the station


class Call(NamedTuple):
    station: int
    stops: bool
    least_dwell: int
    most_dwell: int
    run: int  # from the call before
    run_back: int  # to it


class Line(NamedTuple):
    name: str
    frequency: int  # trains in a period, evenly spaced
    one_way: bool
    calls: tuple[Call, ...]


@dataclass(frozen=True)
class Network:
    stations: tuple[Station, ...]
    segments: tuple[Segment, ...]
    lines: tuple[Line, ...]
    siblings: tuple[tuple[int, int], ...]
    sibling_spacing: int
    symmetry_gap: int
    period: int
    step: float  # minutes
    demand: NDArray[np.float64]  # [origin, destination]
    change_penalty: int = hashed_if_set(0)  # what a transfer counts beyond its time
    directed_headways: tuple[tuple[int, int, int], ...] = hashed_if_set(())  # origin, destination, headway

    def headway_on(self, segment: Segment, origin: int) -> int:
        """For trains that set out from this end."""
        ends = origin, sum(segment.ends) - origin
        return next((own[2] for own in self.directed_headways if own[:2] == ends), segment.headway)


def ends_of(one: int, other: int) -> tuple[int, int]:
    return min(one, other), max(one, other)


def unreachable(network: Network) -> tuple[int, int] | None:
    """The first pair of stations that has passengers and no connection."""
    reached = np.eye(len(network.stations), dtype=bool)
    for line in network.lines:
        stops = [call.station for call in line.calls if call.stops]
        rides = np.ones((len(stops), len(stops)), bool)
        np.logical_or.at(reached, np.ix_(stops, stops), np.triu(rides) if line.one_way else rides)
    for between in range(len(reached)):
        reached |= reached[:, [between]] & reached[between]
    return next(((origin, end) for origin, end in np.argwhere((network.demand > 0) & ~reached).tolist()), None)
