"""Destroy and repair for periodic timetables. A line is put back where it suits the routes that passengers take now."""

import math
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, copy_array, generic_kernel, kernel, record, small_kernel
from solvers.alns.randomness import below, between, uniform
from solvers.alns.score import GAVE_UP, Score
from solvers.periodic import parameters as op
from solvers.periodic.arrays.graph import Graph, in_conflict, new_graph, price_conflicts, shortest_path, track_count
from solvers.periodic.arrays.moves import NONE, Problem, Timetable
from solvers.periodic.arrays.passengers import Flows, Router, new_router, route

_LEAST_DWELL_COST = 1e-6
_LAST_RESORT = 1e4  # a toll that no saving outweighs


class Plan(NamedTuple):
    timetable: Timetable
    flows: Flows


class Workshop(NamedTuple):
    problem: Problem
    graph: Graph
    router: Router
    state: Record
    tolls: Array
    before: Timetable


def new_workshop(problem: Problem, params: op.PeriodicParameters, before: Timetable) -> Workshop:
    state = record(most_removed=params.most_removed, most_pushes=params.most_pushes, scale=1.0)
    return Workshop(problem, new_graph(problem), new_router(problem), state, np.zeros(len(problem.lines)), before)


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    copy_array(source.timetable.times, target.timetable.times)
    copy_array(source.timetable.tracks, target.timetable.tracks)
    copy_array(source.flows.staying, target.flows.staying)
    copy_array(source.flows.changing, target.flows.changing)


@small_kernel
def _remove(problem: Problem, times: Array, number: int) -> None:
    for move in range(2 * problem.lines[number].first_leg, 2 * problem.lines[number].end_leg):
        times[move] = NONE


@kernel
def _remove_rivals_in_conflict(problem: Problem, timetable: Timetable, number: int) -> bool:
    line = problem.lines[number]
    found = False
    for position in range(problem.moves[2 * line.first_leg].first_rival, problem.moves[2 * line.end_leg - 1].end_rival):
        if in_conflict(problem.rivals[position], timetable):
            _remove(problem, timetable.times, problem.moves[problem.rivals[position].move].line)
            found = True
    return found


@small_kernel
def _wait(problem: Problem, transfer: Record, arriving: int, leaving: int) -> int:
    """Beyond the least, between the best pair of trains. Both times are departures."""
    return (leaving - arriving - problem.moves[transfer.source].run - transfer.least) % transfer.cycle


@kernel
def _related(operator: int, problem: Problem, plan: Plan, number: int, rng: Record) -> int:
    line = problem.lines[number]
    times = plan.timetable.times
    first = problem.moves[2 * line.first_leg].first_rival
    end = problem.moves[2 * line.end_leg - 1].end_rival
    if operator == op.REMOVE_RIVALS and first < end:
        return problem.moves[problem.rivals[between(rng, first, end - 1)].move].line
    chosen = below(rng, len(problem.lines))
    total = 0.0
    for index in range(len(problem.transfers) if operator == op.REMOVE_CONNECTED else 0):
        transfer = problem.transfers[index]
        one = problem.moves[transfer.source].line
        other = problem.moves[transfer.target].line
        if plan.flows.changing[index] and (one == number or other == number):
            lost = plan.flows.changing[index] * _wait(problem, transfer, times[transfer.source], times[transfer.target])
            total += lost
            chosen = one + other - number if uniform(rng) * total < lost else chosen
    return chosen


@kernel
def _shift_lines(problem: Problem, timetable: Timetable, rng: Record) -> None:
    """A line's way back moves the other way, so this changes connections even if all lines are shifted."""
    count = len(problem.lines)
    times = timetable.times
    shift = between(rng, 1, 3) if uniform(rng) < 0.6 else below(rng, problem.lines[below(rng, count)].interval)
    shift = shift * (1 if uniform(rng) < 0.5 else -1)
    share = uniform(rng)
    through = problem.moves[below(rng, len(problem.moves))]
    for line in problem.lines:
        # Those through one segment, and sometimes others. Trains that run the same way there keep their distances.
        chosen = uniform(rng) < 3 * share - 2
        later = 0
        for move in range(2 * line.first_leg, 2 * line.end_leg):
            if problem.moves[move].segment == through.segment and problem.moves[move].origin == through.origin:
                chosen = True
                later = move % 2
        for move in range(2 * line.first_leg, 2 * line.end_leg if chosen else 0):
            if times[move] != NONE:
                times[move] = (times[move] + (shift if move % 2 == later else -shift)) % line.interval
    first = below(rng, count)
    for offset in range(count):
        _remove_rivals_in_conflict(problem, timetable, (first + offset) % count)


@kernel
def destroy(operator: int, shop: Workshop, plan: Plan, rng: Record) -> None:
    problem = shop.problem
    times = plan.timetable.times
    copy_array(times, shop.before.times)
    copy_array(plan.timetable.tracks, shop.before.tracks)
    if operator == op.SHIFT_LINES:
        _shift_lines(problem, plan.timetable, rng)
        return
    number = below(rng, len(problem.lines))
    was = Plan(shop.before, plan.flows)
    for _ in range(between(rng, 1, shop.state.most_removed)):
        _remove(problem, times, number)
        number = _related(operator, problem, was, number, rng)


@kernel
def price_passengers(
    problem: Problem, graph: Graph, plan: Plan, number: int, noise: float, scale: float, rng: Record
) -> None:
    """Adds to a line's prices what its passengers would wait, on board and for the lines that are in place."""
    times = plan.timetable.times
    line = problem.lines[number]
    for move in range(2 * line.first_leg, 2 * line.end_leg):
        graph.dwell_costs[move] = _LEAST_DWELL_COST + plan.flows.staying[move]
        if uniform(rng) * (line.end_leg - line.first_leg) < noise * noise:  # a longer dwell may open another route
            graph.dwell_costs[move] *= 2 * uniform(rng) - 1
    for index in range(len(problem.transfers)):
        transfer = problem.transfers[index]
        weight = plan.flows.changing[index]
        feeds = problem.moves[transfer.source].line == number
        own, other = (transfer.source, transfer.target) if feeds else (transfer.target, transfer.source)
        if weight and problem.moves[own].line == number and times[other] != NONE:
            weight *= math.exp(3 * noise * (uniform(rng) - 0.5))
            wait = _wait(problem, transfer, 0, times[other]) if feeds else _wait(problem, transfer, times[other], 0)
            for time in range(line.interval):
                for track in range(track_count(problem.moves[own])):
                    graph.prices[own, track, time] += weight * wait
                wait += -1 if feeds else 1
                wait = transfer.cycle - 1 if wait < 0 else 0 if wait == transfer.cycle else wait
    # Other passengers would come if the line ran at another time, so sometimes it is drawn towards one.
    pull = scale * (1e-9 + noise * uniform(rng) ** 3 / line.interval)
    towards = below(rng, line.interval)
    for time in range(line.interval):
        for track in range(2):
            away = abs(time - towards)
            graph.prices[2 * line.first_leg, track, time] += pull * min(away, line.interval - away)


@kernel
def complete(shop: Workshop, plan: Plan, noise: float, toll: float, pushes: int, rng: Record) -> int:
    """Inserts the missing lines in random order. Returns the paths searched for, or their negative if some is left."""
    problem = shop.problem
    timetable = plan.timetable
    count = len(shop.tolls)
    searches = 0
    for number in range(count):
        shop.tolls[number] = toll * (0.5 + uniform(rng))
    while True:
        number = NONE
        missing = 0
        for other in range(count):
            if timetable.times[2 * problem.lines[other].first_leg] == NONE:
                missing += 1
                number = other if below(rng, missing) == 0 else number
        if not missing:
            return searches
        for other in range(count if pushes <= 0 else 0):
            shop.tolls[other] = math.inf
        searches += 1
        price_conflicts(problem, shop.graph, timetable, number, shop.tolls)
        price_passengers(problem, shop.graph, plan, number, noise, shop.state.scale, rng)
        if shortest_path(problem, shop.graph, number, timetable) == math.inf:
            return -searches
        if _remove_rivals_in_conflict(problem, timetable, number):
            pushes -= 1
            shop.tolls[number] *= 2 + 2 * uniform(rng)


@generic_kernel
def travel_time_of(shop: Workshop, plan: Plan) -> float:
    return route(shop.problem, shop.router, plan.timetable.times, plan.flows, False)


@kernel
def repair(operator: int, shop: Workshop, plan: Plan, rng: Record, limit: float) -> Score:
    noise = 0.0 if operator == op.INSERT_BEST else uniform(rng)
    toll = shop.state.scale * (0.01 * uniform(rng) if operator == op.INSERT_PUSHING else _LAST_RESORT)
    searches = complete(shop, plan, noise, toll, shop.state.most_pushes, rng)
    changed = False
    for move in range(len(shop.before.times)):
        changed = changed or plan.timetable.times[move] != shop.before.times[move]
    if searches < 0 or not changed:
        return Score(GAVE_UP, GAVE_UP, float(abs(searches)))
    travel_time = travel_time_of(shop, plan)
    return Score(travel_time, travel_time, float(searches))
