"""The tram problem on the engine."""

import math
import time
from dataclasses import replace
from functools import partial

from solvers.alns.compiling import entry_kernel
from solvers.alns.driver import drive
from solvers.alns.engine import Score, Search, iterate, new_search
from solvers.alns.randomness import seeded
from solvers.tram.alns.freight import assign_containers
from solvers.tram.alns.insertion import repair, score
from solvers.tram.alns.removal import destroy
from solvers.tram.alns.schedule import Plan, Problem, copy_plan, new_plan, new_problem, regular_times
from solvers.tram.exact.assignment import assign_exactly
from solvers.tram.parameters import TramParameters
from solvers.tram.problem.instance import Schedule, Tramway, freight_cost
from sweep.api import Outcome
from sweep.api.hashing import hash_content


@entry_kernel
def advance(problem: Problem, plans: tuple[Plan, Plan, Plan], search: Search, until: int) -> None:
    iterate(destroy, repair, copy_plan, problem, plans, search, until)


@entry_kernel
def evaluate(problem: Problem, plan: Plan) -> Score:
    result = score(problem, plan)
    assign_containers(problem, plan)
    return result


def schedule_of(problem: Problem, plan: Plan) -> Schedule:
    evaluate(problem, plan)
    count = plan.state["count"]
    return Schedule(plan.times[:count].copy(), problem.calls["boarding"][:count].copy(), plan.carriers.copy())


def search_tramway(tramway: Tramway, params: TramParameters, seed: int) -> tuple[Schedule, Outcome]:
    started = time.perf_counter()
    problem = new_problem(tramway, params)
    times = regular_times(tramway, params.extra_dwell)
    plans = new_plan(tramway, times), new_plan(tramway, times), new_plan(tramway, times)
    first, _, _ = (evaluate(problem, plan) for plan in plans)
    search = new_search(params, first, first.cost / len(times), seeded(f"{seed} {hash_content(tramway)}"))
    cells = tramway.arrivals.size
    steps = partial(advance, problem, plans, search)
    outcome = drive(steps, search, params, started, lambda value: math.floor(value) / cells)
    schedule = schedule_of(problem, plans[2])
    metrics = dict(outcome.metrics) | {"compiled_objective2": freight_cost(tramway, schedule)}
    if params.assignment_nodes:
        schedule, metrics["assignment_proven"] = assign_exactly(tramway, schedule, params.assignment_nodes)
    return schedule, replace(outcome, metrics=metrics)
