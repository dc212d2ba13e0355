"""The construction, and the kernels that the engine calls."""

from solvers.alns.compiling import Array, Record, entry_kernel, kernel, small_kernel
from solvers.alns.score import GAVE_UP, Score
from solvers.yard.alns import catalogue as op
from solvers.yard.alns.block_removal import remove_blocks
from solvers.yard.alns.facts import Facts, Problem
from solvers.yard.alns.history import remember
from solvers.yard.alns.insertion import find_options, insert_pending, place_cheapest
from solvers.yard.alns.loading import load_blocks
from solvers.yard.alns.network import NONE, link, recompute
from solvers.yard.alns.plan import Plan, Schedule, bank, load, objective, reopen_bank, search_cost, withdraw
from solvers.yard.alns.request_removal import remove_requests


@kernel
def _bank_unprofitable(facts: Facts, schedule: Schedule) -> None:
    """Where the bank is cheap, give up each resource that costs more than its requests would there."""
    settings = facts.settings
    changed = False
    if settings.bank_cost >= settings.resource_cost:
        return
    for route in schedule.routes:
        requests = 0
        task = route.first
        while task != NONE:
            requests = requests + facts.tasks[task].requests
            task = schedule.duties[task].after
        while route.first != NONE and requests * settings.bank_cost < settings.resource_cost:
            task = route.first
            changed = True
            withdraw(facts, schedule, task)
            bank(facts, schedule, task)
    if changed:
        recompute(schedule.network)


@small_kernel
def _score(facts: Facts, schedule: Schedule, work: int) -> Score:
    return Score(objective(facts, schedule), search_cost(facts, schedule), float(work))


@kernel
def _finish(problem: Problem, schedule: Schedule, work: int) -> Score:
    facts = problem.facts
    _bank_unprofitable(facts, schedule)
    schedule.totals.worth = 0.0  # summed afresh, so that rounding errors do not pile up over a run
    for route in schedule.routes:
        schedule.totals.worth += facts.worth[route.load]
    remember(problem, schedule, objective(facts, schedule))
    return _score(facts, schedule, work)


@small_kernel
def score_of(problem: Problem, plan: Plan) -> Score:
    return _score(problem.facts, plan.schedule, 0)


@entry_kernel
def construct(problem: Problem, plan: Plan, precedences: Array, takers: Array, rng: Record) -> Score:
    """Each request in turn goes to the able resource with the lowest index, as early as it can."""
    facts = problem.facts
    schedule = plan.schedule
    for index in range(len(precedences)):
        before = precedences[index, 0]
        after = precedences[index, 1]
        lag = precedences[index, 2]
        link(schedule.network, facts.settings.precedence_arcs + index, before, after, lag)
    for block in range(len(takers)):
        load(problem, plan, block, takers[block])
    for task in range(len(facts.tasks)):
        count = find_options(facts, schedule, task, rng)
        for index in range(count):
            facts.options[index].cost = facts.options[index].resource + index / count
        place_cheapest(facts, schedule, task, count)
    return _finish(problem, schedule, 0)


@kernel
def destroy(operator: int, problem: Problem, plan: Plan, rng: Record) -> None:
    if operator < op.UNLOAD_RANDOM:
        remove_requests(operator, problem, plan.schedule, rng)
    else:
        remove_blocks(operator, problem, plan, rng)
    reopen_bank(plan.schedule)
    recompute(plan.schedule.network)


@kernel
def repair(operator: int, problem: Problem, plan: Plan, rng: Record, limit: float) -> Score:
    facts = problem.facts
    schedule = plan.schedule
    clock = plan.schedule.network.clock
    began = clock.work
    whole = True
    if facts.settings.bank_cost < facts.settings.resource_cost:
        limit = GAVE_UP  # the cost can fall again at the end, when resources are given up
    if operator >= op.LOAD_RANDOM:
        loader = operator
        operator = op.INSERT_BY_REGRET
        if loader == op.LOAD_AFTER_SCHEDULING:
            whole = insert_pending(operator, facts, schedule, problem.candidates, rng, limit)
        whole = whole and load_blocks(loader, problem, plan, rng)
    if whole and insert_pending(operator, facts, schedule, problem.candidates, rng, limit):
        return _finish(problem, schedule, clock.work - began)
    return Score(GAVE_UP, GAVE_UP, float(clock.work - began))
