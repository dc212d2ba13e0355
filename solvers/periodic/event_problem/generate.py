"""Synthetic event networks: lines along the streets of a grid, with synchronised runs, changes and headways."""

import itertools
import math
import random
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from solvers.periodic.event_problem.instance import Activities, EventNetwork, Events, Type, shortest_journeys
from sweep.api import InputError

NAMES = "EVENTS-<stops>[-u<units in a minute>][-s<seed>], such as EVENTS-36"
_NAME = re.compile(r"EVENTS-(\d{1,3})(?:-u(\d{1,2}))?(?:-s(\d{1,9}))?", re.IGNORECASE)
_FEWEST_STOPS = 4
_STOPS_A_LINE = 3
# In minutes.
_PERIOD = 60
_DRIVE = 3, 12
_SUPPLEMENT = 2
_DWELL = 1, 3
_CHANGE = 3
_HEADWAY = 2
_PENALTIES = 0, 5


class _Event(NamedTuple):
    departs: bool
    stop: int
    line: int


class _Builder:
    def __init__(self, units: int) -> None:
        self.events: list[_Event] = []
        self.activities: list[tuple[int, ...]] = []
        self._units = units
        self._leaving = defaultdict[tuple[int, int], list[int]](list)  # the departures along each street

    def link(self, kind: Type, tail: int, head: int, least: int, most: int) -> None:
        upper = (most + 1) * self._units - 1 if kind == Type.CHANGE else most * self._units
        self.activities.append((kind, tail, head, least * self._units, upper))

    def add_runs(self, line: int, route: list[int], frequency: int, drives: dict[frozenset[int], int]) -> None:
        length = 2 * (len(route) - 1)
        for run, (position, trip) in itertools.product(range(frequency), enumerate(itertools.pairwise(route))):
            departure = len(self.events)
            self.events += [_Event(True, trip[0], line), _Event(False, trip[1], line)]
            self._leaving[trip].append(departure)
            self.link(
                Type.DRIVE, departure, departure + 1, drives[frozenset(trip)], drives[frozenset(trip)] + _SUPPLEMENT
            )
            if position:
                self.link(Type.WAIT, departure - 1, departure, *_DWELL)
            for event in (departure, departure + 1) if run else ():
                self.link(Type.SYNC, event - length, event, _PERIOD // frequency, _PERIOD // frequency)

    def connect_lines(self) -> None:
        for departures in self._leaving.values():
            for one, other in itertools.combinations(departures, 2):
                if self.events[one].line != self.events[other].line:
                    self.link(Type.OTHER, one, other, _HEADWAY, _PERIOD - _HEADWAY)
        at_stop = defaultdict[int, list[int]](list)
        for number, event in enumerate(self.events):
            at_stop[event.stop].append(number)
        for one, other in (pair for numbers in at_stop.values() for pair in itertools.permutations(numbers, 2)):
            arrival = self.events[one]
            departure = self.events[other]
            if departure.departs and not arrival.departs and arrival.line != departure.line:
                self.link(Type.CHANGE, one, other, _CHANGE, _CHANGE + _PERIOD - 1)


def generate_events(name: str) -> EventNetwork | None:
    if not (match := _NAME.fullmatch(name)):
        return None
    stops = int(match[1])
    units = int(match[2] or 1)
    if stops < _FEWEST_STOPS or not units:
        raise InputError(f"{name} cannot be generated. Ask for {_FEWEST_STOPS} stops or more, and 1 unit or more.")
    rng = random.Random(f"EVENTS {stops} {int(match[3] or 0)}")
    side = math.isqrt(stops - 1) + 1
    drives = defaultdict[frozenset[int], int](lambda: _DRIVE[0] + _below(rng, _DRIVE[1] - _DRIVE[0] + 1))
    builder = _Builder(units)
    for line in range(1, 2 + stops // _STOPS_A_LINE):
        route = _route(rng, side)
        frequency = 1 + _below(rng, 2)
        builder.add_runs(line, route, frequency, drives)
        builder.add_runs(line, route[::-1], frequency, drives)
    builder.connect_lines()

    departs, stop_of, lines = map(np.array, zip(*builder.events, strict=True))
    stop_ids, positions = np.unique(stop_of + 1, return_inverse=True)
    events = Events(np.arange(1, len(departs) + 1), departs, positions, lines)
    activities = Activities(np.arange(1, len(builder.activities) + 1), *np.array(builder.activities, np.int64).T.copy())
    penalty = _PENALTIES[_below(rng, len(_PENALTIES))] * units
    network = EventNetwork(_PERIOD * units, penalty, stop_ids, events, activities, np.zeros((len(stop_ids),) * 2))
    sizes = np.array([1 + _below(rng, 3) * _below(rng, 4) for _ in stop_ids])
    is_connected = np.isfinite(shortest_journeys(network, activities.lower)) & ~np.eye(len(sizes), dtype=bool)
    network.demand[:] = np.outer(sizes, sizes) * is_connected
    return network


def _below(rng: random.Random, count: int) -> int:
    return int(rng.random() * count)  # unlike randrange, this is the same in every version of Python


def _route(rng: random.Random, side: int) -> list[int]:
    """From one edge of the grid to the opposite one, with some steps to the side."""
    lean = 2 * _below(rng, 2) - 1
    across = _below(rng, side)
    points = []
    for along in range(side):
        points.append((along, across))
        if rng.random() < 0.3 and 0 <= across + lean < side:
            across += lean
            points.append((along, across))
    is_turned = rng.random() < 0.5
    return [across * side + along if is_turned else along * side + across for along, across in points]
