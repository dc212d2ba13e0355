"""PyVRP's iterated local search, on capacitated routing with 60 clients."""

import math
import random

import pyvrp
from pyvrp import search
from pyvrp.stop import MaxIterations

from sweep import Outcome, parameter, solver

_CLIENTS = 60
_ITERATIONS = 60


def generate(name: str) -> pyvrp.ProblemData:
    rng = random.Random(name)
    model = pyvrp.Model()
    places = [model.add_location(rng.uniform(0, 1000), rng.uniform(0, 1000)) for _ in range(_CLIENTS + 1)]
    model.add_depot(places[0])
    model.add_vehicle_type(_CLIENTS, capacity=rng.randint(40, 120))
    for place in places[1:]:
        model.add_client(place, delivery=rng.randint(1, 20))
    for one in places:
        for other in places:
            model.add_edge(one, other, round(math.hypot(one.x - other.x, one.y - other.y)))
    return model.data()


@solver(generate=generate)
def solve(
    data: pyvrp.ProblemData,
    seed: int,
    history: int = parameter(300, tune=(1, 500), log=True),
    exhaustive: bool = parameter(True, tune=(False, True)),
    neighbours: int = parameter(20, tune=(3, 40), log=True),
    least_perturbations: int = parameter(1, tune=(1, 20)),
    more_perturbations: int = parameter(24, tune=(0, 40)),
    update_every: int = parameter(500, tune=(2, 500), log=True),
    penalty_decrease: float = parameter(0.9, tune=(0.1, 1)),
    most_penalty: float = parameter(1e5, tune=(200, 1e5), log=True),
    swap_tails: bool = parameter(True, tune=(False, True)),
    relocate_two: bool = parameter(True, tune=(False, True)),
    swap_two: bool = parameter(True, tune=(False, True)),
) -> Outcome:
    optional = {search.SwapTails: swap_tails, search.Relocate2: relocate_two, search.Swap21: swap_two}
    params = pyvrp.SolveParams(
        ils=pyvrp.IteratedLocalSearchParams(history_length=history, exhaustive_on_best=exhaustive),
        penalty=pyvrp.PenaltyParams(update_every, penalty_decrease=penalty_decrease, max_penalty=most_penalty),
        neighbourhood=search.NeighbourhoodParams(num_neighbours=neighbours),
        operators=[search.Relocate1, search.Swap11, *(operator for operator, is_on in optional.items() if is_on)],
        perturbation=search.PerturbationParams(least_perturbations, least_perturbations + more_perturbations),
    )
    result = pyvrp.solve(data, MaxIterations(_ITERATIONS), seed=seed, collect_stats=False, params=params)
    return Outcome(result.cost()) if result.is_feasible() else Outcome(status="infeasible")
