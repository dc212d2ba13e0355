"""A network and the journeys that are requested on it. Times are whole steps from midnight."""

from dataclasses import dataclass
from typing import NamedTuple

from sweep.api.hashing import hashed_if_set
from sweep.files.numbers import format_time

Span = tuple[int, int]
LAST_STEP = 10**6


class Station(NamedTuple):
    name: str
    inner_tracks: int
    sides: tuple[
        tuple[int, ...], ...
    ]  # neighbours whose tracks join it on one side: between two of them, a train turns


class TrainType(NamedTuple):
    name: str
    dwell: Span
    passing: Span
    turnaround: Span


class Running(NamedTuple):
    """The least times, by what the train does at the two ends, and how much longer it may take."""

    stop_stop: int
    stop_pass: int
    pass_stop: int
    pass_pass: int
    supplement: int


class Track(NamedTuple):
    origin: int
    destination: int
    running: tuple[Running | None, ...]  # by type
    headways: tuple[tuple[int, ...], ...]  # by the type ahead and the type behind


class MostHeadway(NamedTuple):
    """If two trains of these types both use a track, the second leaves at most so long after the first."""

    origin: int
    destination: int
    ahead: int
    behind: int
    most: int


class Wish(NamedTuple):
    ideal: int | None = None
    earliest: int = 0
    latest: int = LAST_STEP


class Call(NamedTuple):
    station: int
    stops: bool
    arrival: Wish
    departure: Wish


class Journey(NamedTuple):
    name: str
    type: int
    profit: float
    mandatory: bool
    early_penalty: float  # for each minute, at each ideal time
    late_penalty: float
    calls: tuple[Call, ...]


@dataclass(frozen=True)
class Requests:
    stations: tuple[Station, ...]
    types: tuple[TrainType, ...]
    tracks: tuple[Track, ...]
    journeys: tuple[Journey, ...]
    step: float  # minutes
    single_tracks: tuple[tuple[int, int], ...] = hashed_if_set(())  # both directions of each
    most_headways: tuple[MostHeadway, ...] = hashed_if_set(())
    overtaking: bool = hashed_if_set(False)

    def clock(self, time: int) -> str:
        return format_time(time * self.step)


def turns(station: Station, before: int, after: int) -> bool:
    return before == after or any(before in side and after in side for side in station.sides)
