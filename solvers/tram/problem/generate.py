"""The paper's day on ten stations, and short horizons that can be solved exactly.

Distances, dwells, handling times, capacities and deadlines are the paper's. It gives no passenger numbers, number of
containers, headway or penalty, and draws its flows only as sketches, so those are ours.
"""

import random
import re
from collections.abc import Sequence

import numpy as np

from solvers.tram.problem.instance import WHOLE, Container, Handling, Integers, Stop, Tramway, stops_between
from sweep.api import InputError

NAMES = (
    "TRAM-<uniform|central|directed>-<all|edge>[-v<containers a vehicle>][-d<containers a depot>][-s<seed>] for a day, "
    "or TRAM-<periods>[-s<seed>] for a small one, such as TRAM-60"
)
_DAY = re.compile(r"TRAM-(uniform|central|directed)-(all|edge)(?:-v(\d{1,2}))?(?:-d(\d{1,3}))?(?:-s(\d{1,9}))?", re.I)
_SMALL = re.compile(r"TRAM-(\d{1,4})(?:-s(\d{1,9}))?", re.I)
_HANDLING = Handling(boarding=90, alighting=90, loading=20_000, unloading=15_000)
_RUN = 2
_HEADWAY = 4
_SIZE = 10
_HOUR = 120
_BY_HOUR = (8, 4, 2, 2, 5, 18, 50, 92, 100, 72, 58, 60, 66, 68, 72, 82, 95, 98, 78, 56, 42, 32, 24, 14)
_OUTER = (8, 5, 2, 1, 1, 1, 1, 2, 5, 8)
_INNER = (1, 1, 2, 5, 8, 8, 5, 2, 1, 1)
_FLOWS = {
    "uniform": ((1,) * 10, (1,) * 10),
    "central": (_OUTER, _INNER),
    "directed": ((8, 5, 2, 1, 0, 0, 0, 0, 0, 0), (0, 0, 0, 0, 0, 0, 1, 2, 5, 8)),
}


def generate_tramway(name: str) -> Tramway | None:
    if day := _DAY.fullmatch(name):
        vehicle = int(day[3] or 3)
        depot = int(day[4] or 3)
        if not 1 <= vehicle <= 50 or depot < 1:
            raise InputError(f"{name} cannot be generated. Use 1 to 50 containers a vehicle, and at least 1 a depot.")
        return _day(day[1].lower(), day[2].lower(), vehicle, depot, int(day[5] or 0))
    if small := _SMALL.fullmatch(name):
        if int(small[1]) < 40:
            raise InputError(f"{name} is too short for a service and its containers. Use at least 40 periods.")
        return _small(int(small[1]), int(small[2] or 0))
    return None


def _day(flow: str, layout: str, vehicle: int, depot: int, seed: int) -> Tramway:
    """All days have the same passengers, and a flow and a seed give the same freight under every other setting."""
    rng = random.Random(f"TRAM {flow} {seed}")
    containers = []
    sources, sinks = _FLOWS[flow]
    for number in range(100):
        origin = _draw(rng, sources)
        destination = _draw(rng, [weight * (station != origin) for station, weight in enumerate(sinks)])
        release = 7 * _HOUR + int(9 * _HOUR * rng.random())
        due = release + _HOUR
        if layout == "edge":  # by road to the nearer end of the line, and from the other end
            near = 0 if origin < 5 else 9
            release = release + _RUN * abs(origin - near)
            due = due - _RUN * abs(9 - near - destination)
            origin = near
            destination = 9 - near
        containers.append(Container(release, *stops_between(10, origin, destination), due, _SIZE, f"C{number + 1}"))
    ends = (0, 9, 10, 19)
    stops = [
        Stop(
            _RUN * bool(stop),
            1,
            20 if layout == "edge" and stop in ends else 2,
            depot * (layout == "all" or stop in ends),
            ratio,
        )
        for stop, ratio in enumerate(_alighting(10))
    ]
    rates = np.interp(np.arange(24 * _HOUR) / _HOUR - 0.5, range(24), _BY_HOUR) / 100
    arrivals = _passengers(random.Random("TRAM"), 10, 3 * rates)
    return _tramway(stops, 100, vehicle, _HOUR, arrivals, containers, (flow, layout))


def _small(periods: int, seed: int) -> Tramway:
    rng = random.Random(f"TRAM {periods} {seed}")
    containers = list[Container]()
    for origin in range(4):
        for _ in range(1 + int(rng.random() * periods / 20)):
            destination = _draw(rng, [station != origin for station in range(4)])
            stops = stops_between(4, origin, destination)
            release = int(rng.random() * (periods - 25))
            containers.append(Container(release, *stops, release + 12, _SIZE, f"C{len(containers) + 1}"))
    line = [Stop(_RUN * bool(stop), 1, 2, 2, ratio) for stop, ratio in enumerate(_alighting(4))]
    peak = periods * (0.2 + 0.5 * rng.random())
    rates = 2 + 6 / (1 + ((np.arange(periods) - peak) / 10) ** 2)
    return _tramway(line, periods // 15, 2, 20, _passengers(rng, 4, rates), containers, ())


def _tramway(
    stops: list[Stop],
    services: int,
    vehicle: int,
    max_delay: int,
    arrivals: Integers,
    containers: list[Container],
    scenario: tuple[str, ...],
) -> Tramway:
    return Tramway(
        stations=tuple(f"S{number + 1}" for number in range(len(stops) // 2)),
        stops=tuple(stops),
        step=0.5,
        start=0.0,
        headway=_HEADWAY,
        services=services,
        capacity=500,
        freight_capacity=vehicle * _SIZE,
        handling=_HANDLING,
        max_delay=max_delay,
        rejection_penalty=max_delay / 2,
        arrivals=arrivals,
        containers=tuple(sorted(containers)),
        scenario=scenario,
    )


def _alighting(stations: int) -> list[int]:
    """As if each passenger were bound for any later station alike."""
    return 2 * [0, *(round(WHOLE / (stations - stop)) for stop in range(1, stations))]


def _passengers(rng: random.Random, stations: int, rates: np.ndarray) -> Integers:
    arrivals = np.zeros((2 * stations, len(rates)), np.int64)
    for stop in range(2 * stations):
        weight = (0.5 + rng.random()) * (stations - 1 - stop % stations) / (stations - 1)
        noise = np.array([2 * rng.random() for _ in rates])
        arrivals[stop] = np.diff(np.floor((weight * rates * noise).cumsum()), prepend=0)
    return arrivals


def _draw(rng: random.Random, weights: Sequence[int]) -> int:
    return int(np.searchsorted(np.cumsum(weights), rng.random() * sum(weights), side="right"))
