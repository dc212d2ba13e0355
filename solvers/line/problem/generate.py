"""Instances named TT-n-p-δ-m: stations, minutes of horizon, minutes a period, trains.

Speeds, dwells and headway are the paper's. It gives neither distances nor demand, so these are ours.
"""

import random
import re

import numpy as np

from solvers.line.problem.instance import MAX_CELLS, Leg, Line
from sweep.api import InputError

NAMES = "TT-<stations>-<minutes>-<step>-<trains>[-s<seed>], such as TT-3-200-1-5"
_NAME = re.compile(r"TT-(\d{1,6})-(\d{1,6})-(\d{1,6})-(\d{1,5})(?:-s(\d{1,9}))?", re.IGNORECASE)
_MINUTES_A_KM = (60 / 80, 60 / 40)
_DWELL = (4.0, 12.0)
_HEADWAY = 12.0


def generate_line(name: str) -> Line | None:
    if not (match := _NAME.fullmatch(name)):
        return None
    stations, minutes, step, trains, seed = (int(part or 0) for part in match.groups())
    if stations < 2 or not 1 <= step <= 8 or trains < 1 or stations**2 * minutes > MAX_CELLS:
        raise InputError(
            f"{name} cannot be generated. Use at least 2 stations and 1 train, a step of 1 to 8 minutes, "
            f"and stations² × minutes of at most {MAX_CELLS:,}."
        )
    # Step and trains are left out of the seed, so that they vary over one and the same line.
    rng = random.Random(f"TT-{stations}-{minutes}-{seed}")
    distances = [2 + int(rng.random() * 9) / 2 for _ in range(stations - 1)]
    legs = tuple(Leg((km * _MINUTES_A_KM[0], km * _MINUTES_A_KM[1]), _DWELL) for km in distances)
    periods = minutes // step
    demand = np.zeros((stations, stations, periods + 1))
    for origin, destination in zip(*np.triu_indices(stations, 1), strict=True):
        by_minute = _arrivals(minutes, rng)
        demand[origin, destination, 1:] = by_minute[: periods * step].reshape(periods, step).sum(axis=1)
    line = Line(tuple(f"S{i + 1}" for i in range(stations)), legs, _HEADWAY, trains, float(step), 0.0, demand)
    if line.latest_start < 0:
        raise InputError(
            f"{name} is too short for one train, which needs {line.shortest.sum() * step} minutes. Lengthen it."
        )
    return line


def _arrivals(minutes: int, rng: random.Random) -> np.ndarray:
    """Whole passengers a minute: a trickle, and two to four peaks."""
    time = np.arange(minutes + 1.0)
    total = (0.2 + 0.8 * rng.random()) * time
    for _ in range(2 + int(3 * rng.random())):
        size = 300 + 900 * rng.random()
        middle = minutes * (0.1 + 0.7 * rng.random())
        offset = (time - middle) / (minutes * (0.015 + 0.045 * rng.random()))
        # An S-curve of square roots, which unlike exp are rounded alike on every machine.
        total += size / 2 * offset / np.sqrt(1 + offset * offset)
    return np.diff(np.floor(total))
