"""A line in one direction, with its demand. All durations are minutes; time moves in periods of `step`."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.files.numbers import format_time

Timetable = NDArray[np.int64]  # [train, station]: the period of each departure
MAX_CELLS = 30_000_000  # stations × stations × periods
ROUNDING = 1e-9


@dataclass(frozen=True)
class Leg:
    """From one departure to the next: the run to a station, then the dwell there."""

    run: tuple[float, float]
    dwell: tuple[float, float]

    def periods(self, step: float) -> tuple[int, int]:
        shortest = self.run[0] + self.dwell[0]
        longest = self.run[1] + self.dwell[1]
        return math.ceil(shortest / step - ROUNDING), math.floor(longest / step + ROUNDING)


@dataclass(frozen=True)
class Line:
    stations: tuple[str, ...]
    legs: tuple[Leg, ...]
    headway: float
    trains: int
    step: float
    start: float  # minutes after midnight
    # [origin, destination, t]: passengers who arrive between periods t - 1 and t, and can leave at t
    demand: NDArray[np.float64]

    @property
    def periods(self) -> int:
        return self.demand.shape[2] - 1

    @property
    def headway_periods(self) -> int:
        return max(1, math.ceil(self.headway / self.step - ROUNDING))

    @property
    def shortest(self) -> NDArray[np.int64]:
        return np.array([leg.periods(self.step)[0] for leg in self.legs])

    @property
    def longest(self) -> NDArray[np.int64]:
        return np.array([min(leg.periods(self.step)[1], self.periods) for leg in self.legs])

    @property
    def latest_start(self) -> int:
        """The last period in which a train can set out and still finish within the horizon."""
        return self.periods - int(self.shortest.sum())

    @property
    def most_trains(self) -> int:
        return min(self.trains, self.latest_start // self.headway_periods + 1)

    def arrived(self) -> NDArray[np.float64]:
        """[station, t]: passengers who have come to the station up to period t."""
        return self.demand.sum(axis=1).cumsum(axis=1)


def total_waiting(arrived: NDArray[np.float64], timetable: Timetable) -> float:
    """In passenger-periods. Each departure spares all who have come by then their wait until the next."""
    periods = arrived.shape[1] - 1
    until_next = np.diff(timetable, axis=0, append=periods) if len(timetable) else timetable
    return float(arrived[:, :-1].sum() - (arrived[np.arange(len(arrived)), timetable] * until_next).sum())


def as_plan(line: Line, timetable: Timetable) -> dict[str, Any]:
    minutes = [[_tidy(period * line.step) for period in train] for train in timetable.tolist()]
    clock = [[format_time(line.start + time) for time in train] for train in minutes]
    return {"departures": minutes, "stations": list(line.stations), "clock": clock}


def passenger_metrics(line: Line, timetable: Timetable, waiting: float) -> dict[str, float]:
    """The average adds the half period that passengers wait, on average, in the one they arrive in."""
    arrived = line.arrived()
    passengers = arrived[:, -1].sum()
    served = arrived[np.arange(len(arrived)), timetable[-1]].sum() if len(timetable) else 0
    return {
        "average_wait": waiting / passengers + line.step / 2,
        "trains_used": len(timetable),
        "unserved": round(passengers - served, 6),
    }


def _tidy(minutes: float) -> float:
    return round(minutes) if abs(minutes - round(minutes)) < ROUNDING else round(minutes, 9)
