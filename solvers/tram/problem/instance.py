"""A tram line, its passengers and its containers. Times are whole periods, and handling is in milliseconds.

A service goes out and back, so it makes two stops at each station: of n stations, station i has stops i and 2n-1-i.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.files.numbers import format_time

Integers = NDArray[np.int64]
WHOLE = 1000  # alighting ratios are in thousandths
MAX_CELLS = 2_000_000  # stops × periods
REJECTED = -1


class Stop(NamedTuple):
    run: int  # from the stop before
    least_dwell: int
    most_dwell: int
    depot: int  # containers that it can store
    alighting: int


class Container(NamedTuple):
    release: int
    origin: int
    destination: int
    due: int
    size: int  # in passengers' places
    name: str


class Handling(NamedTuple):
    boarding: int
    alighting: int
    loading: int
    unloading: int


@dataclass(frozen=True)
class Tramway:
    stations: tuple[str, ...]
    stops: tuple[Stop, ...]
    step: float  # minutes a period
    start: float
    headway: int
    services: int
    capacity: int
    freight_capacity: int
    handling: Handling
    max_delay: int
    rejection_penalty: float
    arrivals: Integers  # [stop, period]
    containers: tuple[Container, ...]  # in order of release
    scenario: tuple[str, ...] = ()  # a generated day's flow and layout

    @property
    def periods(self) -> int:
        return self.arrivals.shape[1]

    @property
    def period_ms(self) -> int:
        return round(self.step * 60_000)

    @property
    def loading_periods(self) -> int:
        return -(-self.handling.loading // self.period_ms)

    @property
    def round_trip(self) -> int:
        return sum(stop.run + stop.least_dwell for stop in self.stops)

    def station_of(self, stop: int) -> int:
        return min(stop, len(self.stops) - 1 - stop)

    def clock(self, period: int) -> str:
        return format_time(self.start + period * self.step)


def stops_between(stations: int, origin: int, destination: int) -> tuple[int, int]:
    return (
        (origin, destination) if origin < destination else (2 * stations - 1 - origin, 2 * stations - 1 - destination)
    )


class Schedule(NamedTuple):
    times: Integers  # [service, 1 + stop]: the arrival at the first stop, and then each departure
    boarding: Integers  # [service, stop]
    carriers: Integers  # each container's service, or REJECTED


def waiting_of(tramway: Tramway, schedule: Schedule) -> int:
    """Passenger-periods."""
    until_the_end = tramway.arrivals @ (tramway.periods - np.arange(tramway.periods))
    return int(until_the_end.sum() - (schedule.boarding * (tramway.periods - schedule.times[:, 1:])).sum())


def delay_of(tramway: Tramway, times: Integers, container: Container, service: int) -> int:
    return max(0, int(times[service, container.destination]) + tramway.stops[container.destination].run - container.due)


def delays_of(tramway: Tramway, schedule: Schedule) -> list[int]:
    """Of the accepted containers."""
    pairs = zip(tramway.containers, schedule.carriers, strict=True)
    return [
        delay_of(tramway, schedule.times, container, service) for container, service in pairs if service != REJECTED
    ]


def freight_cost(tramway: Tramway, schedule: Schedule) -> float:
    delays = delays_of(tramway, schedule)
    count = len(tramway.containers)
    return sum(delays) * tramway.step / max(1, count) + tramway.rejection_penalty * (count - len(delays))


def loads_of(tramway: Tramway, boarding: Integers) -> Integers:
    """[service, stop]: passengers on board on leaving."""
    loads = boarding.copy()
    for index, stop in enumerate(tramway.stops[1:], 1):
        loads[:, index] += loads[:, index - 1] - loads[:, index - 1] * stop.alighting // WHOLE
    return loads


def metrics_of(tramway: Tramway, schedule: Schedule) -> dict[str, float]:
    delays = delays_of(tramway, schedule)
    passengers = int(tramway.arrivals.sum())
    times = schedule.times
    return {
        "average_wait": (waiting_of(tramway, schedule) / max(1, passengers) - 0.5) * tramway.step,
        "unserved": passengers - int(schedule.boarding.sum()),
        "accepted_share": len(delays) / len(tramway.containers) if tramway.containers else 1,
        "average_delay": sum(delays) * tramway.step / max(1, len(delays)),
        "services_run": len(times),
        "fleet": max((int(((times[:, 0] <= time) & (time < times[:, -1])).sum()) for time in times[:, 0]), default=0),
    }


def as_plan(tramway: Tramway, schedule: Schedule) -> dict[str, Any]:
    return {
        "stops": [tramway.stations[tramway.station_of(stop)] for stop in range(len(tramway.stops))],
        "services": [
            {
                "arrival": round(times[0] * tramway.step, 9),
                "departures": [round(time * tramway.step, 9) for time in times[1:]],
                "boarding": boarding,
                "clock": tramway.clock(times[1]),
            }
            for times, boarding in zip(schedule.times.tolist(), schedule.boarding.tolist(), strict=True)
        ],
        "containers": [
            {"id": container.name, "service": None if service == REJECTED else service}
            for container, service in zip(tramway.containers, schedule.carriers.tolist(), strict=True)
        ],
    }
