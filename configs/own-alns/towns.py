"""Instances of vehicle routing, and a checker that shares no code with the search."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from sweep import Violation

DEPOT = 0
CAPACITY = 100


class Towns(NamedTuple):
    distances: np.ndarray
    demands: np.ndarray


def generate(name: str) -> Towns:
    """A name such as towns-50-1 gives the number of customers and a seed."""
    _, customers, seed = name.split("-")
    rng = np.random.default_rng(int(seed))
    points = rng.uniform(0, 100, (int(customers) + 1, 2))
    demands = rng.integers(1, 20, len(points))
    demands[DEPOT] = 0
    return Towns(np.linalg.norm(points[:, None] - points, axis=2), demands)


def check(towns: Towns, solution: dict[str, Any]) -> float:
    routes = [stops[1 : size + 1] for stops, size in zip(solution["stops"], solution["sizes"], strict=True)]
    if sorted(itertools.chain(*routes)) != list(range(1, len(towns.demands))):
        raise Violation("not every customer is visited exactly once")
    if any(towns.demands[route].sum() > CAPACITY for route in routes):
        raise Violation("a vehicle is overloaded")
    return sum(towns.distances[leg] for route in routes for leg in itertools.pairwise([DEPOT, *route, DEPOT]))
