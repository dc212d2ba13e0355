"""Train paths on the engine."""

import time
from functools import partial

import numpy as np

from solvers.alns.compiling import Array, Record, copy_array, entry_kernel
from solvers.alns.driver import drive
from solvers.alns.engine import Score, Search, iterate, new_search
from solvers.paths.alns.operators import Workshop, destroy, new_workshop, repair
from solvers.paths.arrays.events import REFUSED, Problem
from solvers.paths.parameters import INSERT_BY_PROFIT, PathsParameters
from sweep.api import Outcome


@entry_kernel
def advance(shop: Workshop, plans: tuple[Array, Array, Array], search: Search, until: int) -> None:
    iterate(destroy, repair, copy_array, shop, plans, search, until)


@entry_kernel
def construct(shop: Workshop, times: Array, rng: Record) -> Score:
    return repair(INSERT_BY_PROFIT, shop, times, rng, np.inf)


def search_paths(problem: Problem, params: PathsParameters, rng: Record) -> tuple[Array, Outcome]:
    started = time.perf_counter()
    shop = new_workshop(problem, params)
    times = np.full(len(problem.events), REFUSED)
    profits = problem.journeys["profit"]
    search = new_search(params, construct(shop, times, rng), max(1.0, profits.mean()), rng)
    plans = times, times.copy(), times.copy()
    total = float(profits.sum())
    return plans[2], drive(partial(advance, shop, plans, search), search, params, started, lambda lost: total - lost)
