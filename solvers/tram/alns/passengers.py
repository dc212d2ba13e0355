"""The passenger flow of a schedule: at each call, as many board as there is room and time for."""

from solvers.alns.compiling import kernel
from solvers.tram.alns.schedule import Plan, Problem, dwell
from solvers.tram.problem.instance import WHOLE


@kernel
def carry_passengers(problem: Problem, plan: Plan) -> int:
    """Fills in the calls, and returns the waiting in passenger-periods."""
    rules = problem.rules
    calls = problem.calls
    waiting = rules.unserved_waiting
    for service in range(plan.state.count):
        for stop in range(len(problem.stops)):
            problem.limits[stop] = rules.capacity
        saved = _run(problem, plan, service)
        if saved < 0:
            _limit_loads(problem, plan, service)
            saved = _run(problem, plan, service)
            for stop in range(len(problem.stops) - 1):
                if calls[service, stop].load == problem.limits[stop] < rules.capacity:
                    calls[service, stop + 1].lacking = max(calls[service, stop + 1].lacking, 1)
        waiting -= saved
    return waiting


@kernel
def _run(problem: Problem, plan: Plan, service: int) -> int:
    """The waiting that one service ends; negative if its passengers cannot all alight in time."""
    rules = problem.rules
    load = 0
    saved = 0
    for stop in range(len(problem.stops)):
        call = problem.calls[service, stop]
        departure = plan.times[service, stop + 1]
        queue = problem.arrived[stop, departure]
        if service:
            queue += (
                problem.calls[service - 1, stop].left_behind - problem.arrived[stop, plan.times[service - 1, stop + 1]]
            )
        alighting = load * problem.stops[stop].alighting // WHOLE
        time = dwell(problem, plan, service, stop) * rules.period_ms - alighting * rules.alighting
        if time < 0:
            return -1
        boarding = min(queue, problem.limits[stop] - load + alighting)
        call.lacking = max(0, boarding * rules.boarding - time)
        if call.lacking:
            boarding = time // rules.boarding
        load += boarding - alighting
        call.boarding = boarding
        call.load = load
        call.left_behind = queue - boarding
        saved += boarding * (rules.periods - departure)
    return saved


@kernel
def _limit_loads(problem: Problem, plan: Plan, service: int) -> None:
    """Nobody may board who would make the alighting at a later stop outlast its dwell."""
    rules = problem.rules
    limits = problem.limits
    for stop in range(len(problem.stops) - 1, 0, -1):
        ratio = problem.stops[stop].alighting
        if ratio:
            most = dwell(problem, plan, service, stop) * rules.period_ms // rules.alighting
            limits[stop - 1] = min(limits[stop - 1], (WHOLE * (most + 1) - 1) // ratio)
        if ratio < WHOLE:
            limits[stop - 1] = min(limits[stop - 1], WHOLE * limits[stop] // (WHOLE - ratio))
