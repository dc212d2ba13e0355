"""Train paths on the engine."""

import time

import numpy as np

from solvers.alns import Alns, Score
from solvers.alns.compiling import Array, Record, copy_array, entry_kernel
from solvers.paths.alns.operators import Workshop, destroy, loss_of, new_workshop, repair
from solvers.paths.arrays.events import REFUSED, Problem
from solvers.paths.parameters import CATALOGUE, INSERT_BY_PROFIT, PathsParameters
from sweep.api import Outcome

_ALNS = Alns(cost=loss_of, copy=copy_array, **CATALOGUE.arguments(destroy, repair))


@entry_kernel
def construct(shop: Workshop, times: Array, rng: Record) -> Score:
    return repair(INSERT_BY_PROFIT, shop, times, rng, np.inf)


def search_paths(problem: Problem, params: PathsParameters, rng: Record) -> tuple[Array, Outcome]:
    started = time.perf_counter()
    shop = new_workshop(problem, params)
    times = np.full(len(problem.events), REFUSED)
    construct(shop, times, rng)
    profits = problem.journeys["profit"]
    total = float(profits.sum())
    scale = max(1.0, profits.mean())
    outcome = _ALNS.run(shop, times, params, rng, scale=scale, as_objective=lambda lost: total - lost, started=started)
    return outcome.solution, outcome
