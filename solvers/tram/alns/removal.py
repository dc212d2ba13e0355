"""The destroy operators. Some leave a pattern of dwells for the service that takes the place of the one removed."""

from solvers.alns.compiling import Record, kernel
from solvers.alns.randomness import below, between, uniform
from solvers.tram import parameters as op
from solvers.tram.alns.freight import assign_containers, cost_of
from solvers.tram.alns.passengers import carry_passengers
from solvers.tram.alns.schedule import (
    Plan,
    Problem,
    dwell,
    earliest,
    latest,
    next_service,
    remove_service,
    shorten_layovers,
)
from solvers.tram.problem.instance import REJECTED


@kernel
def destroy(operator: int, problem: Problem, plan: Plan, rng: Record) -> None:
    for stop in range(len(problem.stops)):
        problem.dwells[stop] = problem.usual_dwells[stop]
    if not plan.state.count:
        return
    if operator == op.REMOVE_FOR_PASSENGERS:
        remove_for_passengers(problem, plan, rng)
    elif operator == op.REMOVE_FOR_FREIGHT:
        remove_for_freight(problem, plan, rng)
    if problem.rules.layovers:
        shorten_layovers(problem, plan)
    if operator == op.REMOVE_AND_SHIFT:
        remove_and_shift(problem, plan, rng)
    elif operator == op.REMOVE_NEIGHBOURS:
        position = below(rng, plan.state.count)
        for _ in range(min(between(rng, 1, 3), plan.state.count - position)):
            remove_service(plan, position)
    elif operator == op.SHIFT_CALLS:
        shift_calls(problem, plan, rng)


@kernel
def remove_and_shift(problem: Problem, plan: Plan, rng: Record) -> None:
    position = next_service(plan, 0, between(rng, 0, plan.times[plan.state.count - 1, 1]))
    remove_service(plan, position)
    count = plan.state.count
    gap = (plan.times[position, 1] if position < count else problem.rules.periods) - (
        plan.times[position - 1, 1] if position else 0
    )
    wanted = between(rng, 0, gap)
    left = uniform(rng) < 0.5
    # The outermost service moves first, and each as far as the one beyond it allows.
    for service in range(min(position + 1, count)) if left else range(count - 1, max(position - 1, 0) - 1, -1):
        shift = wanted
        for column in range(plan.times.shape[1]):
            bound = earliest(problem, plan, service - 1, column) if left else latest(problem, plan, service + 1, column)
            shift = min(shift, abs(plan.times[service, column] - bound))
        for column in range(plan.times.shape[1]):
            plan.times[service, column] += -shift if left else shift


@kernel
def remove_for_passengers(problem: Problem, plan: Plan, rng: Record) -> None:
    carry_passengers(problem, plan)
    emptiest = 0
    fewest = 2**62
    hurried = -1
    seen = 0
    for service in range(plan.state.count):
        carried = lacking = 0
        for stop in range(len(problem.stops)):
            carried += problem.calls[service, stop].load
            if dwell(problem, plan, service, stop) < problem.stops[stop].most_dwell:
                lacking += problem.calls[service, stop].lacking
        if carried < fewest:
            emptiest = service
            fewest = carried
        if lacking:
            seen += 1
            hurried = service if below(rng, seen) == 0 else hurried
    chosen = hurried if hurried >= 0 else emptiest
    for stop in range(len(problem.stops)):
        _keep_dwell(problem, plan, chosen, stop, problem.calls[chosen, stop].lacking)
    remove_service(plan, chosen)


@kernel
def remove_for_freight(problem: Problem, plan: Plan, rng: Record) -> None:
    carry_passengers(problem, plan)
    assign_containers(problem, plan)
    chosen = -1
    worst = 0.0
    rejected = 0
    for index in range(len(problem.containers)):
        if plan.carriers[index] == REJECTED:
            rejected += 1
            chosen = index if below(rng, rejected) == 0 else chosen
        elif not rejected and cost_of(problem, plan, index) > worst:
            chosen = index
            worst = cost_of(problem, plan, index)
    if chosen < 0:
        return
    container = problem.containers[chosen]
    service = min(next_service(plan, container.origin, container.release), plan.state.count - 1)
    for stop in range(len(problem.stops)):
        needed = problem.rules.loading * (stop == container.origin) + problem.rules.unloading * (
            stop == container.destination
        )
        _keep_dwell(problem, plan, service, stop, needed - problem.calls[service, stop].handling)
    remove_service(plan, service)


@kernel
def _keep_dwell(problem: Problem, plan: Plan, service: int, stop: int, lacking_ms: int) -> None:
    longer = dwell(problem, plan, service, stop) - (-max(0, lacking_ms) // problem.rules.period_ms)
    if not (problem.rules.layovers and (stop == 0 or stop == len(problem.stops) - 1)):
        problem.dwells[stop] = min(longer, problem.stops[stop].most_dwell)


@kernel
def shift_calls(problem: Problem, plan: Plan, rng: Record) -> None:
    """May break dwells and headways, which `push` then restores."""
    columns = plan.times.shape[1]
    first = below(rng, plan.state.count)
    services = min(plan.state.count - first, 1 + int(uniform(rng) ** 3 * 8))
    begin = below(rng, columns) if uniform(rng) < 0.6 else 0
    end = between(rng, begin, columns - 1) if uniform(rng) < 0.6 else columns - 1
    problem.move.direction = 1 if uniform(rng) < 0.5 else -1
    shift = problem.move.direction * (1 + int(uniform(rng) ** 3 * 4))
    for service in range(first, first + services):
        for column in range(begin, end + 1):
            plan.times[service, column] += shift
