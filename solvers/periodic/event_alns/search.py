"""Event networks on the engine."""

import math
import time
from dataclasses import replace

from solvers.alns import Alns
from solvers.alns.compiling import Array, Record, compiling_alone, entry_kernel, problem_folder
from solvers.alns.randomness import seeded
from solvers.periodic.event_alns.destroy import destroy
from solvers.periodic.event_alns.feasibility import Answer, times_that_keep, with_rings_closed
from solvers.periodic.event_alns.graph import build_graph
from solvers.periodic.event_alns.repair import place_all, repair, resolve_conflicts
from solvers.periodic.event_alns.retiming import FINE
from solvers.periodic.event_alns.routing import route_afresh
from solvers.periodic.event_alns.workshop import Workshop, copy_plan, new_plan, new_workshop, recount, total_of
from solvers.periodic.event_problem.instance import EventNetwork
from solvers.periodic.parameters import CATALOGUE, PeriodicParameters
from sweep.api import Outcome
from sweep.api.attending import should_stop
from sweep.api.hashing import hash_content

_ROUNDS = 2000  # of resolving conflicts, before the first timetable is begun anew
_HEAT = 0.05  # the temperature's scale, over what a line's passengers would wait in a random timetable
_ALNS = Alns(cost=total_of, copy=copy_plan, **CATALOGUE.arguments(destroy, repair))


@entry_kernel
def construct(shop: Workshop, times: Array, is_first: bool, rng: Record) -> int:
    """One round of making a timetable feasible. Returns the number of bounds that it found broken."""
    if is_first:
        place_all(shop, times, rng)
    return resolve_conflicts(shop, times, rng)


@entry_kernel
def route(shop: Workshop, times: Array, with_slack: bool, memory: float, rng: Record) -> float:
    total = route_afresh(shop.graph, shop.router, times, with_slack)
    recount(shop, memory, rng)
    return total


def compile_for(network: EventNetwork) -> None:
    """The kernels depend on the type of the labels, which follows from the longest journey."""
    graph, times = build_graph(network)
    shop = new_workshop(network, graph, params := PeriodicParameters(iterations=0))
    rng = seeded(0)
    with compiling_alone(problem_folder(__file__)):
        route(shop, times, False, 0.0, rng)
        construct(shop, times, False, rng)
        _ALNS.run(shop, new_plan(times, 0), params, rng)


def search_events(network: EventNetwork, params: PeriodicParameters, seed: int) -> Outcome:
    started = time.perf_counter()
    rng = seeded(f"{seed} {hash_content(network)}")
    graph, tightest = build_graph(network)
    shop = new_workshop(network, graph, params)
    bound = route(shop, tightest, False, 0.0, rng)
    random_waiting = shop.flows @ (graph.arcs["cycle"] * graph.arcs["is_change"]) / 2
    shop.state["scale"] = scale = max(random_waiting / graph.lines, network.demand[network.demand > 0].min())
    times, is_impossible = _first_timetable(shop, tightest, params, started, rng)
    if is_impossible:
        return Outcome(status="infeasible", message="No timetable keeps the bounds of all the activities.")
    if times is None:
        message = "No timetable was found, though one may exist. Give the search more time, or ease a bound."
        return Outcome(status="timeout", message=message, repeatable=False)
    first = new_plan(times, route(shop, times, True, 0.5, rng))
    outcome = _ALNS.run(shop, first, params, rng, scale=_HEAT * scale, bound=bound, started=started)
    total = outcome.objective or 0
    metrics = {
        "lower_bound": bound,
        "gap_to_lower_bound": 100 * (total / bound - 1) if bound else 0,
        "mean_travel_time": total / network.demand.sum(),
        "evaluations": int(shop.state["evaluations"]),
    }
    timetable = [list(pair) for pair in zip(network.events.ids.tolist(), outcome.solution.times.tolist(), strict=True)]
    return replace(outcome, solution={"timetable": timetable}, metrics=metrics | dict(outcome.metrics))


def _first_timetable(
    shop: Workshop, tightest: Array, params: PeriodicParameters, started: float, rng: Record
) -> Answer:
    """It suits the passengers' routes at the lower bounds. If the first attempt fails, HiGHS has a try."""
    graph = shop.graph
    deadline = started + (params.time_limit or math.inf)
    tightest = with_rings_closed(graph, tightest, deadline - time.perf_counter())
    attempts = 0
    while params.iterations is None or attempts * _ROUNDS <= params.iterations:
        attempts += 1
        times = tightest.copy()
        for done in range(_ROUNDS):
            if not construct(shop, times, not done, rng):
                shop.fines[:] = FINE
                return Answer(times)
            if time.perf_counter() > deadline or should_stop():
                return Answer(None)
        shop.fines[:] = FINE
        if attempts == 1:
            answer = times_that_keep(graph.arcs, times, graph.period, deadline - time.perf_counter())
            if answer.times is not None or answer.is_impossible:
                return answer
    return Answer(None)
