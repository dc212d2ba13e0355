"""Destroy and repair for train paths."""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, record, small_kernel
from solvers.alns.randomness import below, between, uniform
from solvers.alns.score import Score
from solvers.paths.arrays.events import REFUSED, Problem
from solvers.paths.arrays.routing import Tables, in_conflict, insert, insert_if_it_pays, new_tables, penalty_of, refuse
from solvers.paths.parameters import (
    INSERT_BY_PROFIT,
    INSERT_PACKED,
    INSERT_PUSHING,
    REMOVE_BLOCKERS,
    REMOVE_DISPLACED,
    REMOVE_RANDOM,
    PathsParameters,
)

_TIE_BREAK = 1e-6
_DRAWS = 12


class Workshop(NamedTuple):
    problem: Problem
    tables: Tables
    state: Record
    waiting: Array  # the journeys that the repair will try: those removed, and refused ones that could use their room
    listed: Array
    priority: Array
    pushed: Array


def new_workshop(problem: Problem, params: PathsParameters) -> Workshop:
    count = len(problem.journeys)
    state = record(most_removed=params.most_removed, most_pushes=params.most_pushes, waiting=count, favoured=-1)
    pushed = np.zeros(count + params.most_pushes + 1, np.int64)
    return Workshop(
        problem, new_tables(problem), state, np.arange(count), np.ones(count, bool), np.zeros(count), pushed
    )


@small_kernel
def _runs(problem: Problem, times: Array, number: int) -> bool:
    return times[problem.journeys[number].first] != REFUSED


@small_kernel
def _enlist(shop: Workshop, number: int) -> None:
    if not shop.listed[number]:
        shop.listed[number] = True
        shop.waiting[shop.state.waiting] = number
        shop.state.waiting += 1


@kernel
def _remove(shop: Workshop, times: Array, number: int) -> None:
    problem = shop.problem
    journey = shop.problem.journeys[number]
    _enlist(shop, number)
    if _runs(problem, times, number):
        refuse(times, journey)
        for index in range(journey.first, journey.end):
            event = problem.events[index]
            if index % 2 == 0 or event.end_rival - event.first_rival >= event.room:
                for position in range(event.first_rival, event.end_rival):
                    if times[problem.rivals[position].event] == REFUSED:
                        _enlist(shop, problem.events[problem.rivals[position].event].journey)


@kernel
def _neighbour(problem: Problem, times: Array, number: int, rng: Record) -> int:
    """A running journey near this one, or failing that itself."""
    journey = problem.journeys[number]
    found = number
    nearest = 10**9
    for _ in range(_DRAWS):
        event = problem.events[between(rng, journey.first, journey.end - 2)]
        if event.end_rival > event.first_rival:
            other = problem.rivals[between(rng, event.first_rival, event.end_rival - 1)].event
            distance = abs(2 * times[other] - event.earliest - event.latest)
            if times[other] != REFUSED and distance < nearest:
                found = problem.events[other].journey
                nearest = distance
                if uniform(rng) < 0.5:
                    break
    return found


@kernel
def _remove_blockers(shop: Workshop, times: Array, number: int, rng: Record) -> None:
    """Of the fastest path from a random departure, which the journey then takes if it can."""
    problem = shop.problem
    journey = shop.problem.journeys[number]
    time = between(rng, problem.events[journey.first].earliest, max(0, problem.events[journey.first].latest))
    for index in range(journey.first, journey.end, 2):
        event = problem.events[index]
        onward = problem.events[index + 1]
        departure = max(time + event.least, event.earliest)
        time = max(departure + onward.least, onward.earliest)
        for position in range(event.first_rival, event.end_rival):
            if in_conflict(problem.rivals[position], times, departure, time):
                _remove(shop, times, problem.events[problem.rivals[position].event].journey)
    shop.state.favoured = number


@kernel
def destroy(operator: int, shop: Workshop, times: Array, rng: Record) -> None:
    problem = shop.problem
    count = len(shop.listed)
    size = between(rng, 1, shop.state.most_removed)
    seed = below(rng, count)
    for _ in range(_DRAWS):
        runs = _runs(problem, times, seed)
        if operator == REMOVE_BLOCKERS and runs:
            seed = below(rng, count)
        if operator == REMOVE_DISPLACED and not (runs and penalty_of(problem, times, problem.journeys[seed]) > 0):
            seed = below(rng, count)
    _remove(shop, times, seed)
    if operator == REMOVE_BLOCKERS:
        _remove_blockers(shop, times, seed, rng)
        size = (size + 1) // 2
    for _ in range(size - 1):
        other = below(rng, count) if operator == REMOVE_RANDOM else _neighbour(problem, times, seed, rng)
        _remove(shop, times, other)
        seed = other if uniform(rng) < 0.3 else seed


@kernel
def loss_of(shop: Workshop, times: Array) -> float:
    """The engine minimises, so this is what the plan forgoes."""
    problem = shop.problem
    loss = 0.0
    for journey in problem.journeys:
        loss += journey.worth if times[journey.first] == REFUSED else penalty_of(problem, times, journey)
    return loss


@kernel
def _push_in(shop: Workshop, times: Array, rng: Record) -> None:
    """A chain that starts with a refused journey. Whoever has pushed is dearer to push, which ends cycles."""
    problem = shop.problem
    tolls = shop.tables.tolls
    pushed = shop.pushed
    first = 0
    end = 0
    for position in range(shop.state.waiting):
        if not end and not _runs(problem, times, shop.waiting[position]):
            pushed[0] = shop.waiting[position]
            end = 1
    for number in range(len(tolls)):
        tolls[number] = (0.02 + 0.1 * uniform(rng)) * problem.journeys[number].profit
    while first < end:
        number = pushed[first]
        pushing = first < shop.state.most_pushes
        journey = problem.journeys[number]
        first = first + 1
        tolls[number] *= 1.3 + uniform(rng)
        if insert(problem, shop.tables, times, number, _TIE_BREAK * (uniform(rng) - 0.5), pushing) and pushing:
            for index in range(journey.first, journey.end, 2):
                for position in range(problem.events[index].first_rival, problem.events[index].end_rival):
                    if in_conflict(problem.rivals[position], times, times[index], times[index + 1]):
                        pushed[end] = problem.events[problem.rivals[position].event].journey
                        _remove(shop, times, pushed[end])
                        end += 1


@kernel
def repair(operator: int, shop: Workshop, times: Array, rng: Record, limit: float) -> Score:
    problem = shop.problem
    waiting = shop.waiting
    priority = shop.priority
    count = shop.state.waiting
    lean = 1.0 if uniform(rng) < 0.5 else -1.0
    for position in range(count):
        number = waiting[position]
        journey = problem.journeys[number]
        key = uniform(rng)
        if operator == INSERT_BY_PROFIT:
            key = (0.5 + key) * journey.profit
        elif operator == INSERT_PACKED:
            key = 6 * key - lean * problem.events[journey.first].earliest
        key += journey.worth - journey.profit + 1e15 * (number == shop.state.favoured)
        while position and priority[position - 1] < key:
            waiting[position] = waiting[position - 1]
            priority[position] = priority[position - 1]
            position -= 1
        waiting[position] = number
        priority[position] = key
    for position in range(count):
        number = waiting[position]
        event = problem.events[problem.journeys[number].first]
        drift = _TIE_BREAK * (uniform(rng) - 0.5)
        if operator == INSERT_PACKED or number == shop.state.favoured:
            drift += lean * uniform(rng) * (event.early + event.late)
        insert(problem, shop.tables, times, number, drift, False)
    if operator == INSERT_PUSHING:
        _push_in(shop, times, rng)
        count = shop.state.waiting
        for position in range(count):
            if not _runs(problem, times, waiting[position]):
                insert(problem, shop.tables, times, waiting[position], 0.0, False)
    # Each gets the best path that the others have left it.
    for position in range(count - 1, -1, -1):
        number = waiting[position]
        shop.listed[number] = False
        if _runs(problem, times, number) and penalty_of(problem, times, problem.journeys[number]) > 0:
            refuse(times, problem.journeys[number])
            insert_if_it_pays(problem, shop.tables, times, number, _TIE_BREAK * lean)
    shop.state.waiting = 0
    shop.state.favoured = -1
    loss = loss_of(shop, times)
    return Score(loss, loss, float(count))
