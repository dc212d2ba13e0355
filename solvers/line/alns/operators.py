"""The paper's three destroy and three repair operators. Each keeps the timetable feasible."""

import math

from solvers.alns.compiling import Record, kernel, small_kernel
from solvers.alns.randomness import below, between, uniform
from solvers.alns.score import GAVE_UP, Score
from solvers.line.alns.shifting import push_neighbours, shift_trains
from solvers.line.alns.timetable import Plan, Problem, find_windows, make_room, remove_train, waiting, weigh_trains
from solvers.line.parameters import (
    INSERT_IN_WIDEST_GAP,
    INSERT_RANDOM,
    PUSH_NEIGHBOURS,
    REMOVE_CLOSEST,
    REMOVE_RANDOM,
    SHIFT_TRAINS,
)


@small_kernel
def semi_triangular(most: int, rng: Record) -> int:
    """From 1 to `most`, small numbers being the likely ones (the paper's ρ); 0 if `most` is."""
    return int(most - math.sqrt(1 - uniform(rng)) * (most - 1) + 0.5) if most else 0


@small_kernel
def closest_train(plan: Plan) -> int:
    """The earlier of the two trains that leave the first station closest together."""
    starts = plan.departures
    chosen = 0
    for train in range(1, plan.state.trains - 1):
        if starts[train + 1, 0] - starts[train, 0] < starts[chosen + 1, 0] - starts[chosen, 0]:
            chosen = train
    return chosen


@small_kernel
def emptiest_train(problem: Problem, plan: Plan) -> int:
    weigh_trains(problem, plan)
    chosen = 0
    for train in range(1, plan.state.trains):
        if plan.trains[train].least_load < plan.trains[chosen].least_load:
            chosen = train
    return chosen


@small_kernel
def _run_train(problem: Problem, plan: Plan, position: int, time: int, rng: Record) -> None:
    """Add a train that sets out at `time`, with random speeds and dwells within the windows last found."""
    make_room(plan, position)
    plan.departures[position, 0] = time
    for station in range(1, problem.limits.stations):
        low = max(time + problem.shortest[station - 1], problem.earliest[station])
        high = min(time + problem.longest[station - 1], problem.latest[station])
        time = between(rng, low, high)
        plan.departures[position, station] = time


@small_kernel
def insert_random(problem: Problem, plan: Plan, rng: Record) -> bool:
    """Where the time drawn is too close to another train, another is drawn in the next gap with room."""
    time = between(rng, 0, problem.limits.periods)
    position = 0
    while position < plan.state.trains and plan.departures[position, 0] < time:
        position += 1
    for _ in range(plan.state.trains + 1):
        if find_windows(problem, plan, position):
            if not problem.earliest[0] <= time <= problem.latest[0]:
                time = between(rng, problem.earliest[0], problem.latest[0])
            _run_train(problem, plan, position, time, rng)
            return True
        position = position + 1 if position < plan.state.trains else 0
    return False


@small_kernel
def insert_in_widest_gap(problem: Problem, plan: Plan, rng: Record) -> bool:
    """The largest interval at the first station that has room, the horizon's two ends included."""
    chosen = -1
    widest = -1
    previous = 0
    for position in range(plan.state.trains + 1):
        following = plan.departures[position, 0] if position < plan.state.trains else problem.limits.latest_start
        if following - previous > widest and find_windows(problem, plan, position):
            chosen = position
            widest = following - previous
        previous = following
    if chosen < 0:
        return False
    find_windows(problem, plan, chosen)
    _run_train(problem, plan, chosen, between(rng, problem.earliest[0], problem.latest[0]), rng)
    return True


@small_kernel
def _fits_just_before(problem: Problem, plan: Plan, train: int) -> bool:
    headway = problem.limits.headway
    if train == 0:
        return plan.departures[0, 0] >= headway
    for station in range(problem.limits.stations):
        if plan.departures[train, station] - plan.departures[train - 1, station] < 2 * headway:
            return False
    return True


@small_kernel
def insert_before_fullest(problem: Problem, plan: Plan, rng: Record) -> bool:
    """One headway before the fullest train that has room, and parallel to it; at random if none has."""
    weigh_trains(problem, plan)
    chosen = -1
    most = -1.0
    for train in range(plan.state.trains):
        if plan.trains[train].most_load > most and _fits_just_before(problem, plan, train):
            chosen = train
            most = plan.trains[train].most_load
    if chosen < 0:
        return insert_random(problem, plan, rng)
    make_room(plan, chosen)
    for station in range(problem.limits.stations):
        plan.departures[chosen, station] = plan.departures[chosen + 1, station] - problem.limits.headway
    return True


@kernel
def destroy(operator: int, problem: Problem, plan: Plan, rng: Record) -> None:
    if operator == SHIFT_TRAINS:
        shift_trains(problem, plan, rng)
        return
    for _ in range(semi_triangular(min(plan.state.trains, problem.limits.most_removed), rng)):
        if operator == REMOVE_RANDOM:
            train = below(rng, plan.state.trains)
        elif operator == REMOVE_CLOSEST:
            train = closest_train(plan)
        else:
            train = emptiest_train(problem, plan)
        remove_train(plan, train)


@kernel
def repair(operator: int, problem: Problem, plan: Plan, rng: Record, limit: float) -> Score:
    if operator == PUSH_NEIGHBOURS:
        cost = waiting(problem, plan) if push_neighbours(problem, plan) else GAVE_UP
        return Score(cost, cost, 1.0)
    wanted = semi_triangular(problem.limits.trains - plan.state.trains, rng)
    for _ in range(wanted):
        if operator == INSERT_RANDOM:
            inserted = insert_random(problem, plan, rng)
        elif operator == INSERT_IN_WIDEST_GAP:
            inserted = insert_in_widest_gap(problem, plan, rng)
        else:
            inserted = insert_before_fullest(problem, plan, rng)
        if not inserted:
            break
    cost = waiting(problem, plan)
    return Score(cost, cost, float(wanted))
