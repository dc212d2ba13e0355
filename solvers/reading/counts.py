"""Passengers by origin, time and destination, and the periods in which they come."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.reading.describing import DAY, ROUNDING
from solvers.reading.stations import LeftOut
from sweep.files.numbers import format_time

log = logging.getLogger("sweep")

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]


class Horizon(NamedTuple):
    start: float  # minutes after midnight
    step: float
    periods: int

    def __str__(self) -> str:
        return f"from {format_time(self.start)} to {format_time(self.start + self.periods * self.step)}"


@dataclass(frozen=True)
class Counts:
    """The arrays have an entry for each origin, destination and time that a file has."""

    stations: Sequence[str]
    origins: Integers
    destinations: Integers | None
    times: Floats  # minutes after midnight
    passengers: Floats
    left_out: LeftOut
    has_days: bool = False  # whether the file's dates have settled which times are after midnight
    day: int | None = None  # its ordinal, if the file has dates

    @classmethod
    def summed(
        cls,
        stations: Sequence[str],
        ends: Sequence[NDArray[np.int32]],
        times: Floats,
        passengers: Floats,
        left_out: LeftOut,
    ) -> "Counts":
        """Of rows in any order. `ends` are their origins and, if known, their destinations."""
        distinct_times = np.unique(times)
        shape = (len(distinct_times), *(len(stations) for _ in ends))
        keys = np.ravel_multi_index((np.searchsorted(distinct_times, times), *ends), shape)
        distinct_keys, owners = np.unique(keys, return_inverse=True)
        time_indices, origins, *destinations = np.unravel_index(distinct_keys, shape)
        sums = np.bincount(owners, passengers).astype(np.float64)
        known = destinations[0] if destinations else None
        return cls(stations, origins, known, distinct_times[time_indices], sums, left_out)

    def arrivals(
        self, chosen: NDArray[np.bool_], horizon: Horizon, interval: float | None
    ) -> Iterator[tuple[Integers, Integers, Floats]]:
        """The entries, periods and passengers of the chosen entries that come within the horizon, in parts.

        An entry's passengers come evenly over `interval` minutes, or else in its own period.
        """
        entries = np.flatnonzero(chosen)
        minutes = self.times[entries] - horizon.start
        if not self.has_days:
            minutes[(minutes < 0) & (minutes + DAY < horizon.periods * horizon.step)] += DAY
        begin = minutes / horizon.step
        first = np.floor(begin + ROUNDING).astype(np.int64)
        if interval is None:
            self._mention_coarse_times(horizon.step)
            begin = first.astype(np.float64)
        end = begin + (interval or horizon.step) / horizon.step
        lengths = np.maximum(1, np.ceil(end - ROUNDING) - first)
        for offset in range(int(lengths.max(initial=0))):
            periods = first + offset
            shares = (np.minimum(end, periods + 1) - np.maximum(begin, periods)) / (end - begin)
            passengers = self.passengers[entries] * shares
            is_due = offset < lengths
            is_inside = (periods >= 0) & (periods < horizon.periods)
            self.left_out.add(passengers[is_due & ~is_inside].sum(), "come outside the horizon")
            kept = is_due & is_inside
            yield entries[kept], periods[kept], passengers[kept]

    def _mention_coarse_times(self, step: float) -> None:
        seconds = np.unique(np.round((self.times - self.times[0]) * 60)).astype(np.int64)
        spacing = math.gcd(*seconds.tolist()) / 60
        if len(seconds) > 2 and spacing > step:
            log.warning(
                "%s: the times are %g minutes apart, and each row's passengers are taken to come at once. "
                "If they come over that span, give the line demand_interval: %g",
                *(self.left_out.path, spacing, spacing),
            )
