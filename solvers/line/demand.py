"""From a demand file's counts to the line's array of demand."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solvers.demand import Count, Horizon, mention_coarse_counts, periods_of
from solvers.describing import Names, name_key
from sweep.api import InputError

log = logging.getLogger("sweep")


def stations_in_order(counts: Sequence[Count]) -> list[str]:
    names: dict[str, str] = {}
    for count in counts:
        names.setdefault(name_key(count.origin), count.origin)
    return list(names.values())


def spread(
    counts: Sequence[Count], stations: Sequence[str], horizon: Horizon, interval: float | None
) -> NDArray[np.float64]:
    """The demand array. A row's passengers come evenly over `interval` minutes, or else in its own period."""
    known = Names(stations, "a station of this line")
    demand = np.zeros((len(stations), len(stations), horizon.periods + 1))
    other_way = outside = 0.0
    for count in counts:
        origin = known.find(count.origin, count.row)
        if count.destination is None:
            destinations = range(origin + 1, len(stations))
        else:
            destination = known.find(count.destination, count.row)
            destinations = range(max(destination, origin + 1), destination + 1)
        if not destinations:
            other_way += count.passengers
            continue
        for period, share in periods_of(count.time, interval, horizon):
            if 0 <= period < horizon.periods:
                demand[origin, destinations.start : destinations.stop, period + 1] += (
                    count.passengers * share / len(destinations)
                )
            else:
                outside += count.passengers * share
    path = counts[0].row.path
    if not demand.any():
        raise InputError(
            f"{path}: nobody travels from {stations[0]} towards {stations[-1]} within the horizon. "
            "Check the order of the stations, and the line's start and end."
        )
    for number, why in (
        (other_way, f"do not travel towards {stations[-1]}"),
        (outside, "come outside the horizon"),
    ):
        if number:
            log.warning("%s: %s passengers %s and are left out.", path, f"{number:,.0f}", why)
    if interval is None:
        mention_coarse_counts(counts, horizon.step)
    return demand
