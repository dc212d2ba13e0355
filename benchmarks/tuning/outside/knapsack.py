"""The `alns` package on a knapsack with five limits. Most parameters count only under one acceptance or selection."""

import zlib
from typing import Any, Literal, NamedTuple

import numpy as np
from alns import ALNS, accept, select, stop

from sweep import parameter, solver

_ITEMS = 100
_LIMITS = 5
_ITERATIONS = 120
_ACCEPTANCES = ("climbing", "annealing", "record", "late")


class Knapsack(NamedTuple):
    profits: Any
    weights: Any  # as shares of the limits


class _Packing(NamedTuple):
    taken: Any
    profit: float

    def objective(self) -> float:
        return -self.profit


def generate(name: str) -> Knapsack:
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    weights = rng.uniform(1, 100, (_ITEMS, _LIMITS))
    return Knapsack(weights.mean(axis=1) + rng.uniform(0, 50, _ITEMS), 4 * weights / weights.sum(axis=0))


def _filled(knapsack: Knapsack, taken: Any, merits: Any) -> _Packing:
    taken = taken.copy()
    room = 1 - knapsack.weights[taken].sum(axis=0)
    while (fitting := ~taken & (knapsack.weights <= room).all(axis=1)).any():
        item = np.where(fitting, merits, -np.inf).argmax()
        taken[item] = True
        room -= knapsack.weights[item]
    return _Packing(taken, float(knapsack.profits[taken].sum()))


@solver(generate=generate)
def solve(
    knapsack: Knapsack,
    seed: int,
    removed: float = parameter(0.3, tune=(0.03, 0.8), log=True),
    noise: float = parameter(0.3, tune=(0.005, 1), log=True),
    acceptance: Literal["climbing", "annealing", "record", "late"] = parameter("climbing", tune=_ACCEPTANCES),
    temperature: float = parameter(50.0, tune=(1, 500), log=True, when={"acceptance": "annealing"}),
    cooling: float = parameter(0.97, tune=(0.85, 1), when={"acceptance": "annealing"}),
    threshold: float = parameter(50.0, tune=(1, 500), log=True, when={"acceptance": "record"}),
    lookback: int = parameter(10, tune=(1, 60), log=True, when={"acceptance": "late"}),
    selection: Literal["roulette", "bandit"] = parameter("roulette", tune=("roulette", "bandit")),
    decay: float = parameter(0.8, tune=(0.3, 1), when={"selection": "roulette"}),
    exploration: float = parameter(0.1, tune=(0.001, 1), log=True, when={"selection": "bandit"}),
) -> float:
    """Returns what is left behind, so that lower is better."""
    densities = np.log(knapsack.profits / knapsack.weights.sum(axis=1))

    def drop_any(packing: _Packing, rng: np.random.Generator) -> _Packing:
        return _Packing(packing.taken & (rng.random(_ITEMS) > removed), 0)

    def drop_worst(packing: _Packing, rng: np.random.Generator) -> _Packing:
        return _Packing(packing.taken & (densities > np.quantile(densities[packing.taken], removed)), 0)

    def add_dense(packing: _Packing, rng: np.random.Generator) -> _Packing:
        return _filled(knapsack, packing.taken, densities + rng.normal(0, noise, _ITEMS))

    def add_any(packing: _Packing, rng: np.random.Generator) -> _Packing:
        return _filled(knapsack, packing.taken, rng.random(_ITEMS))

    rng = np.random.default_rng(seed)
    search = ALNS(rng)
    for destroy, repair in ((drop_any, add_dense), (drop_worst, add_any)):
        search.add_destroy_operator(destroy)
        search.add_repair_operator(repair)
    criteria = {
        "climbing": accept.HillClimbing(),
        "annealing": accept.SimulatedAnnealing(temperature, 0.01, cooling),
        "record": accept.RecordToRecordTravel(threshold, 0, threshold / _ITERATIONS),
        "late": accept.LateAcceptanceHillClimbing(lookback),
    }
    scores = [5, 2, 1, 0.5]
    schemes = {
        "roulette": select.RouletteWheel(scores, decay, 2, 2),
        "bandit": select.AlphaUCB(scores, exploration, 2, 2),
    }
    start = add_any(_Packing(np.zeros(_ITEMS, bool), 0), rng)
    result = search.iterate(start, schemes[selection], criteria[acceptance], stop.MaxIterations(_ITERATIONS))
    return float(knapsack.profits.sum() - result.best_state.profit)
