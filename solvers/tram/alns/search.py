"""The tram problem on the engine."""

import math
import time
from dataclasses import replace

from solvers.alns import Alns, Score
from solvers.alns.compiling import entry_kernel
from solvers.alns.randomness import seeded
from solvers.tram.alns.freight import assign_containers
from solvers.tram.alns.insertion import repair, score
from solvers.tram.alns.removal import destroy
from solvers.tram.alns.schedule import Plan, Problem, copy_plan, new_plan, new_problem, regular_times
from solvers.tram.exact.assignment import assign_exactly
from solvers.tram.parameters import CATALOGUE, TramParameters
from solvers.tram.problem.instance import Schedule, Tramway, freight_cost
from sweep.api import Outcome
from sweep.api.hashing import hash_content

_ALNS = Alns(cost=score, copy=copy_plan, **CATALOGUE.arguments(destroy, repair))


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
    first = new_plan(tramway, times)
    cells = tramway.arrivals.size
    outcome = _ALNS.run(
        problem,
        first,
        params,
        seeded(f"{seed} {hash_content(tramway)}"),
        scale=evaluate(problem, first).cost / len(times),
        as_objective=lambda value: math.floor(value) / cells,
        started=started,
    )
    schedule = schedule_of(problem, outcome.solution)
    metrics = dict(outcome.metrics) | {"compiled_objective2": freight_cost(tramway, schedule)}
    if params.assignment_nodes:
        schedule, metrics["assignment_proven"] = assign_exactly(tramway, schedule, params.assignment_nodes)
    return schedule, replace(outcome, metrics=metrics)
