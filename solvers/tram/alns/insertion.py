"""The repair operators, each of which inserts services until no more may run or fit, and the score of the result."""

import math

from solvers.alns.compiling import Record, kernel, small_kernel
from solvers.alns.randomness import uniform
from solvers.alns.score import GAVE_UP, Score
from solvers.tram import parameters as op
from solvers.tram.alns.freight import assign_containers
from solvers.tram.alns.passengers import carry_passengers
from solvers.tram.alns.schedule import Plan, Problem, earliest, insert_path, latest, lengthen_layovers, push

_UNASSIGNED = 0.9


@kernel
def repair(operator: int, problem: Problem, plan: Plan, rng: Record, limit: float) -> Score:
    if operator == op.PUSH_NEIGHBOURS:
        if plan.state.count and not push(problem, plan, problem.move.direction):
            return Score(GAVE_UP, GAVE_UP, 1.0)
    else:
        inserted = True
        while inserted and plan.state.count < problem.rules.services:
            if operator == op.INSERT_BEST_PATH:
                inserted = insert_best_path(problem, plan, rng)
            else:
                inserted = insert_pattern(problem, plan, operator == op.INSERT_FOR_PASSENGERS)
    problem.move.warming -= 1
    return score(problem, plan)


@kernel
def score(problem: Problem, plan: Plan) -> Score:
    """Waiting is whole, and freight is squeezed into the fraction, so that one number orders by both.

    As in the paper, freight is looked at only if the passengers do at least as well as before.
    """
    if problem.rules.layovers:
        lengthen_layovers(problem, plan)
    state = plan.state
    signature = 1
    for service in range(state.count):
        for column in range(plan.times.shape[1]):
            signature = signature * 1_000_003 + plan.times[service, column]
    waiting = carry_passengers(problem, plan)
    if signature != state.signature:
        state.freight = math.inf
    if state.freight == math.inf and waiting <= state.waiting and problem.move.warming < 0:
        state.freight = assign_containers(problem, plan)
    state.waiting = waiting
    state.signature = signature
    both = waiting + min(_UNASSIGNED, math.log1p(state.freight) / 40)
    return Score(both, both, 1.0)


@small_kernel
def _saving(problem: Problem, plan: Plan, gap: int, stop: int, departure: int) -> int:
    """The waiting that a departure before service `gap` would end, if it had room and time for all."""
    queue = problem.arrived[stop, departure]
    if gap:
        queue += problem.calls[gap - 1, stop].left_behind - problem.arrived[stop, plan.times[gap - 1, stop + 1]]
    return queue * ((plan.times[gap, stop + 1] if gap < plan.state.count else problem.rules.periods) - departure)


@kernel
def insert_pattern(problem: Problem, plan: Plan, for_passengers: bool) -> bool:
    """A service with the given dwells: where it saves the most waiting, or in the middle of the widest gap."""
    path = problem.path
    stops = len(problem.stops)
    path[0] = 0
    for stop in range(stops):
        path[stop + 1] = path[stop] + problem.stops[stop].run + problem.dwells[stop]
    if for_passengers:
        carry_passengers(problem, plan)
    best = -1
    best_gap = -1
    best_start = 0
    for gap in range(plan.state.count + 1):
        first = 0
        last = problem.rules.periods
        for column in range(stops + 1):
            first = max(first, earliest(problem, plan, gap - 1, column) - path[column])
            last = min(last, latest(problem, plan, gap, column) - path[column])
        if for_passengers:
            for start in range(first, last + 1):
                saving = 0
                for stop in range(stops):
                    saving += _saving(problem, plan, gap, stop, start + path[stop + 1])
                if saving > best:
                    best = saving
                    best_gap = gap
                    best_start = start
        elif last - first > best:
            best = last - first
            best_gap = gap
            best_start = (first + last) // 2
    if best_gap >= 0:
        insert_path(problem, plan, best_gap, best_start)
    return best_gap >= 0


@kernel
def insert_best_path(problem: Problem, plan: Plan, rng: Record) -> bool:
    """Dynamic programming over the departures in every gap. Gaps do not overlap, so one table serves them all."""
    carry_passengers(problem, plan)
    stops = problem.stops
    savings = problem.savings
    last = len(problem.stops) - 1
    best = -1.0
    best_gap = -1
    time = 0
    for gap in range(plan.state.count + 1):
        for stop in range(last + 1):
            low, high = _window(problem, plan, gap, stop)
            before = _window(problem, plan, gap, max(0, stop - 1))
            for departure in range(low, high + 1):
                so_far = 0.0 if stop == 0 else -math.inf
                left = departure - stops[stop].run
                for previous in range(
                    max(before[0], left - stops[stop].most_dwell),
                    min(before[1], left - stops[stop].least_dwell) + 1 if stop else 0,
                ):
                    so_far = max(so_far, savings[stop - 1, previous])
                # Chance decides between equals, which may differ for the freight.
                savings[stop, departure] = (
                    so_far + _saving(problem, plan, gap, stop, departure) + uniform(rng) / len(stops)
                )
                if stop == last and savings[stop, departure] > best:
                    best = savings[stop, departure]
                    best_gap = gap
                    time = departure
    if best_gap < 0:
        return False
    for stop in range(last, 0, -1):
        problem.path[stop + 1] = time
        left = time - stops[stop].run
        low, high = _window(problem, plan, best_gap, stop - 1)
        time = max(low, left - stops[stop].most_dwell)
        for previous in range(time, min(high, left - stops[stop].least_dwell) + 1):
            time = previous if savings[stop - 1, previous] > savings[stop - 1, time] else time
    problem.path[1] = time
    problem.path[0] = time - stops[0].least_dwell
    insert_path(problem, plan, best_gap, 0)
    return True


@small_kernel
def _window(problem: Problem, plan: Plan, gap: int, stop: int) -> tuple[int, int]:
    low = earliest(problem, plan, gap - 1, stop + 1)
    if stop == 0:
        low = max(low, earliest(problem, plan, gap - 1, 0) + problem.stops[0].least_dwell)
    return low, latest(problem, plan, gap, stop + 1)
