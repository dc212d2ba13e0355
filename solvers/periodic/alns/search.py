"""Periodic timetables on the engine."""

import math
import time

from solvers.alns import Alns
from solvers.alns.compiling import Record, entry_kernel
from solvers.alns.parameters import MOST_ITERATIONS
from solvers.periodic.alns.operators import (
    Plan,
    Workshop,
    complete,
    copy_plan,
    destroy,
    new_workshop,
    repair,
    travel_time_of,
)
from solvers.periodic.arrays.moves import NONE, Problem, Timetable, new_timetable
from solvers.periodic.arrays.passengers import new_flows, travel_time
from solvers.periodic.parameters import CATALOGUE, PeriodicParameters
from sweep.api import Outcome
from sweep.api.attending import should_stop

_FIRST_PUSHES = 100
_ALNS = Alns(cost=travel_time_of, copy=copy_plan, **CATALOGUE.arguments(destroy, repair))


@entry_kernel
def construct(shop: Workshop, plan: Plan, rng: Record) -> bool:
    return complete(shop, plan, 1.0, 1e3 * shop.state.scale, _FIRST_PUSHES, rng) > 0


def search_timetable(
    problem: Problem, step: float, params: PeriodicParameters, rng: Record
) -> tuple[Timetable | None, Outcome]:
    """`step` is the network's unit of time, in minutes."""
    started = time.perf_counter()
    shop = new_workshop(problem, params, new_timetable(problem))
    current = Plan(new_timetable(problem), new_flows(problem))
    times = current.timetable.times
    deadline = started + (params.time_limit or math.inf)
    bound = travel_time(problem, shop.router, times, current.flows, True)
    shop.state["scale"] = bound / 30
    for _ in range(10 + (MOST_ITERATIONS if params.iterations is None else params.iterations) // _FIRST_PUSHES):
        if construct(shop, current, rng):
            break
        if time.perf_counter() > deadline or should_stop():
            return None, Outcome(repeatable=False)
        times[:] = NONE
    else:
        return None, Outcome()
    first = travel_time(problem, shop.router, times, current.flows, False)
    scale = max(0.0, first - bound) / len(problem.lines)
    outcome = _ALNS.run(
        shop, current, params, rng, scale=scale, as_objective=lambda steps: steps * step, started=started
    )
    return outcome.solution.timetable, outcome
