"""Containers onto services, compiled: first come first served, then swaps for those that came off badly."""

from solvers.alns.compiling import kernel, small_kernel
from solvers.tram.alns.schedule import Plan, Problem, dwell, next_service
from solvers.tram.problem.instance import REJECTED

_RIVALS = 6  # containers released before one, and after it, that may give way to it


@kernel
def assign_containers(problem: Problem, plan: Plan) -> float:
    """Needs the passengers' loads. Returns the cost in periods of delay."""
    rules = problem.rules
    count = len(problem.containers)
    for service in range(plan.state.count):
        for stop in range(len(problem.stops)):
            call = problem.calls[service, stop]
            call.space = min(rules.freight_capacity, rules.capacity - call.load)
            call.handling = dwell(problem, plan, service, stop) * rules.period_ms
    for index in range(count):
        problem.stock[index] = 0
        plan.carriers[index] = REJECTED
    for index in range(count):
        _move(problem, plan, index, _first_free(problem, plan, index))
    for index in range(count):
        for rival in range(max(0, index - _RIVALS), min(count, index + _RIVALS + 1)):
            if rival != index and plan.carriers[rival] != REJECTED and cost_of(problem, plan, index) > 0:
                _try_giving_way(problem, plan, index, rival)
    total = 0.0
    for index in range(count):
        total += cost_of(problem, plan, index)
    return total


@small_kernel
def delay_on(problem: Problem, plan: Plan, index: int, service: int) -> int:
    container = problem.containers[index]
    return max(0, plan.times[service, container.destination] + problem.stops[container.destination].run - container.due)


@small_kernel
def cost_of(problem: Problem, plan: Plan, index: int) -> float:
    service = plan.carriers[index]
    return problem.rules.rejection if service == REJECTED else float(delay_on(problem, plan, index, service))


@kernel
def _try_giving_way(problem: Problem, plan: Plan, index: int, rival: int) -> None:
    own = problem.containers[index]
    other = problem.containers[rival]
    if own.origin > other.destination or other.origin > own.destination:
        return
    services = (plan.carriers[index], plan.carriers[rival])
    before = cost_of(problem, plan, index) + cost_of(problem, plan, rival)
    _move(problem, plan, index, REJECTED)
    _move(problem, plan, rival, REJECTED)
    _move(problem, plan, index, _first_free(problem, plan, index))
    if plan.carriers[index] != services[0]:
        _move(problem, plan, rival, _first_free(problem, plan, rival))
    if plan.carriers[index] == services[0] or cost_of(problem, plan, index) + cost_of(problem, plan, rival) >= before:
        _move(problem, plan, index, services[0])
        _move(problem, plan, rival, services[1])


@kernel
def _first_free(problem: Problem, plan: Plan, index: int) -> int:
    rules = problem.rules
    container = problem.containers[index]
    calls = problem.calls
    waiting_with = container.first_at_depot
    for service in range(
        next_service(plan, container.origin, container.release + rules.loading_periods), plan.state.count
    ):
        if delay_on(problem, plan, index, service) > min(rules.max_delay, rules.rejection):
            break
        while (
            waiting_with >= 0 and problem.containers[waiting_with].release < plan.times[service, container.origin + 1]
        ):
            if problem.stock[waiting_with] >= problem.stops[container.origin].depot:
                return REJECTED
            waiting_with = problem.containers[waiting_with].next_at_depot
        free = calls[service, container.origin].handling >= rules.loading
        free &= calls[service, container.destination].handling >= rules.unloading
        for stop in range(container.origin, container.destination):
            free &= calls[service, stop].space >= container.size
        if free:
            return service
    return REJECTED


@kernel
def _move(problem: Problem, plan: Plan, index: int, target: int) -> None:
    container = problem.containers[index]
    for sign in (1, -1):
        service = plan.carriers[index] if sign > 0 else target
        if service != REJECTED:
            problem.calls[service, container.origin].handling += sign * problem.rules.loading
            problem.calls[service, container.destination].handling += sign * problem.rules.unloading
            for stop in range(container.origin, container.destination):
                problem.calls[service, stop].space += sign * container.size
            other = container.first_at_depot
            while other >= 0 and problem.containers[other].release < plan.times[service, container.origin + 1]:
                problem.stock[other] -= sign
                other = problem.containers[other].next_at_depot
    plan.carriers[index] = target
