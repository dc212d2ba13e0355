"""The yard problem on the engine."""

import time
from dataclasses import replace

import numpy as np

from solvers.alns.compiling import Array, Record, entry_kernel
from solvers.alns.driver import drive
from solvers.alns.engine import Score, Search, iterate, new_search
from solvers.alns.randomness import seeded
from solvers.yard.alns.facts import Problem, new_problem
from solvers.yard.alns.operators import construct, destroy, repair
from solvers.yard.alns.plan import Plan, copy_plan, new_plans
from solvers.yard.arrays.makeup import first_make_up
from solvers.yard.arrays.model import Model
from solvers.yard.parameters import YardParameters
from sweep.api import Outcome

Plans = tuple[Plan, Plan, Plan]


@entry_kernel
def start(problem: Problem, plans: Plans, precedences: Array, takers: Array, rng: Record) -> Score:
    current, _, best = plans
    score = construct(problem, current, precedences, takers, rng)
    copy_plan(current, best)
    return score


@entry_kernel
def advance(problem: Problem, plans: Plans, search: Search, until: int) -> None:
    iterate(destroy, repair, copy_plan, problem, plans, search, until)


def prepare(model: Model, params: YardParameters, seed: int) -> tuple[Problem, Plans, Search]:
    problem = new_problem(model, params)
    rng = seeded(seed)
    current, candidate, best = new_plans(model, 3)
    plans = current, candidate, best
    precedences = np.array(
        [(before, after, model.processes[before].duration) for before, after in model.precedences], np.int32
    )
    first = start(problem, plans, precedences, np.array(first_make_up(model), np.int32), rng)
    # The paper scales the temperature by the first plan's cost without the bank.
    return (
        problem,
        plans,
        new_search(params, first, params.resource_cost * int(best.schedule.totals["used"]), rng),
    )


def search_yard(model: Model, params: YardParameters, seed: int) -> Outcome:
    started = time.perf_counter()
    problem, plans, search = prepare(model, params, seed)
    outcome = drive(lambda until: advance(problem, plans, search, until), search, params, started)
    best = plans[-1]
    starts = best.schedule.network.nodes["earliest"]
    resources = best.schedule.duties["resource"]
    return replace(outcome, solution=model.as_plan(best.takers.tolist(), starts.tolist(), resources.tolist()))
