"""The travelling salesman on Wouda and Lan's `alns` package (pip install alns), as a railsweep solver."""

from dataclasses import dataclass

import numpy as np
from alns import ALNS
from alns.accept import RecordToRecordTravel
from alns.select import RouletteWheel
from alns.stop import MaxIterations

from sweep import Outcome, Violation, parameter, solver


def random_towns(name: str) -> np.ndarray:
    """From a name such as towns-30-1, which has the size and a seed, to distances."""
    size, seed = map(int, name.split("-")[1:])
    places = np.random.default_rng(seed).uniform(0, 100, (size, 2))
    return np.linalg.norm(places[:, None] - places, axis=2)


def length(distances: np.ndarray, order: list[int]) -> float:
    return float(distances[order, np.roll(order, 1)].sum())


def checked_length(distances: np.ndarray, order: list[int]) -> float:
    if sorted(order) != list(range(len(distances))):
        raise Violation("the tour must visit each town once")
    return length(distances, order)


@dataclass
class Tour:
    distances: np.ndarray
    order: list[int]

    def objective(self) -> float:
        return length(self.distances, self.order)


def insert_cheapest(tour: Tour, rng: np.random.Generator) -> Tour:
    for town in rng.permutation(sorted(set(range(len(tour.distances))) - set(tour.order))).tolist():
        before = np.roll(tour.order, 1)
        detours = tour.distances[before, town] + tour.distances[town, tour.order] - tour.distances[before, tour.order]
        tour.order.insert(int(detours.argmin()), town)
    return tour


@solver(generate=random_towns, check=checked_length)
def salesman(
    distances: np.ndarray,
    seed: int,
    iterations: int = 200,
    share: float = parameter(0.2, "Of the towns, to remove.", gt=0, lt=1, tune=(0.05, 0.6)),
    decay: float = parameter(0.8, "Of the operators' weights.", ge=0, le=1, tune=(0.5, 1)),
) -> Outcome:
    kept = max(1, int(len(distances) * (1 - share)))

    def remove_at_random(tour: Tour, rng: np.random.Generator) -> Tour:
        return Tour(distances, [tour.order[i] for i in sorted(rng.permutation(len(tour.order))[:kept])])

    def remove_stretch(tour: Tour, rng: np.random.Generator) -> Tour:
        return Tour(distances, np.roll(tour.order, rng.integers(len(tour.order)))[:kept].tolist())

    search = ALNS(rng := np.random.default_rng(seed))
    search.add_destroy_operator(remove_at_random)
    search.add_destroy_operator(remove_stretch)
    search.add_repair_operator(insert_cheapest)
    start = insert_cheapest(Tour(distances, [0]), rng)
    accept = RecordToRecordTravel.autofit(start.objective(), 0.02, 0, iterations)
    best = search.iterate(start, RouletteWheel([5, 2, 1, 0.5], decay, 2, 1), accept, MaxIterations(iterations))
    return Outcome(best.best_state.objective(), best.best_state.order)
