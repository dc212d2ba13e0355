"""From a demand file's counts to the line's array of demand."""

import numpy as np
from numpy.typing import NDArray

from solvers.reading.counts import Counts, Horizon
from sweep.api import InputError


def spread(counts: Counts, horizon: Horizon, interval: float | None) -> NDArray[np.float64]:
    """The demand array. Passengers without a destination are shared equally among the later stations."""
    stations = counts.stations
    last = len(stations) - 1
    destinations = np.full_like(counts.origins, last) if counts.destinations is None else counts.destinations
    is_onward = counts.origins < destinations
    counts.left_out.add(counts.passengers[~is_onward].sum(), f"do not travel towards {stations[last]}")
    demand = np.zeros((len(stations), len(stations), horizon.periods + 1))
    for entries, periods, passengers in counts.arrivals(is_onward, horizon, interval):
        np.add.at(demand, (counts.origins[entries], destinations[entries], periods + 1), passengers)
    if counts.destinations is None:
        for origin in range(last):
            demand[origin, origin + 1 :] = demand[origin, last] / (last - origin)
    if not demand.any():
        raise InputError(
            f"{counts.left_out.path}: nobody travels from {stations[0]} towards {stations[last]} within the horizon. "
            "Check the order of the stations, and the line's start and end."
        )
    counts.left_out.report()
    return demand
