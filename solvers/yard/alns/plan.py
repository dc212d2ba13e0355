"""The plan that the search edits: each resource's route, each block's train, and the times that follow."""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, record, record_type, small_kernel
from solvers.yard.alns.facts import Facts, Problem
from solvers.yard.alns.network import NONE, Network, add_path, link, new_network, unlink
from solvers.yard.arrays.model import Model

# In place of a task's resource.
PENDING = -1
BANKED = -2
_DUTY = record_type(**dict.fromkeys(("resource", "before", "after"), np.int16))
_ROUTE = record_type(**dict.fromkeys(("first", "tasks", "load"), np.int32))


class Schedule(NamedTuple):
    network: Network
    duties: Array  # by task
    routes: Array  # by resource
    totals: Record


class Plan(NamedTuple):
    schedule: Schedule
    takers: Array  # by block: its outbound train
    cars: Array  # by train


def new_plan(model: Model) -> Plan:
    """An empty one: no task is scheduled, no block is loaded, and no arc is linked."""
    yard = model.yard
    tasks = len(model.tasks)
    windows = [(process.earliest, process.latest) for process in model.processes]
    schedule = Schedule(
        new_network(windows, tasks + 2 * len(yard.blocks) + len(model.precedences)),
        np.array([(PENDING, NONE, NONE)] * tasks, _DUTY),
        np.array([(NONE, 0, 0)] * len(yard.resources), _ROUTE),
        record(used=0, banked=0, worth=0.0),
    )
    return Plan(schedule, np.full(len(yard.blocks), NONE, np.int32), np.zeros(len(yard.trains), np.int32))


@small_kernel
def _copy(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    original = source.schedule
    copy = target.schedule
    _copy(original.network.nodes, copy.network.nodes)
    _copy(original.network.arcs, copy.network.arcs)
    _copy(original.duties, copy.duties)
    _copy(original.routes, copy.routes)
    _copy(source.takers, target.takers)
    _copy(source.cars, target.cars)
    copy.totals.used = original.totals.used
    copy.totals.banked = original.totals.banked
    copy.totals.worth = original.totals.worth


@small_kernel
def search_cost(facts: Facts, schedule: Schedule) -> float:
    """It only grows as tasks are placed, so it bounds what a repair can still achieve."""
    return schedule.totals.worth + facts.settings.bank_cost * schedule.totals.banked


@small_kernel
def objective(facts: Facts, schedule: Schedule) -> float:
    return facts.settings.resource_cost * schedule.totals.used + facts.settings.bank_cost * schedule.totals.banked


@small_kernel
def lag(facts: Facts, resource: int, before: Record, after: Record) -> int:
    return before.duration + facts.transitions[facts.resources[resource].type, before.last_kind, after.first_kind]


@small_kernel
def _join(schedule: Schedule, resource: int, before: int, after: int) -> None:
    if before == NONE:
        schedule.routes[resource].first = after
    else:
        schedule.duties[before].after = after
    if after != NONE:
        schedule.duties[after].before = before


@small_kernel
def _count(facts: Facts, schedule: Schedule, resource: int, task: int, sign: int) -> None:
    route = schedule.routes[resource]
    totals = schedule.totals
    totals.used -= route.tasks > 0
    totals.worth -= facts.worth[route.load]
    route.tasks += sign
    route.load += sign * facts.tasks[task].load
    totals.used += route.tasks > 0
    totals.worth += facts.worth[route.load]


@kernel
def place(facts: Facts, schedule: Schedule, task: int, resource: int, before: int) -> bool:
    """Put a task on a resource, behind the task `before`. False, and nothing changes, if time forbids it."""
    network = schedule.network
    tasks = facts.tasks
    own = facts.tasks[task]
    after = schedule.routes[resource].first if before == NONE else schedule.duties[before].after
    tail, lag_in = (NONE, 0) if before == NONE else (int(tasks[before].last), lag(facts, resource, tasks[before], own))
    head, lag_out = (NONE, 0) if after == NONE else (int(tasks[after].first), lag(facts, resource, own, tasks[after]))
    if not add_path(network, task, tail, own.first, lag_in, own.last, head, lag_out):
        return False
    if after != NONE:
        if before != NONE:
            unlink(network, after)
        link(network, after, own.last, head, lag_out)
    _join(schedule, resource, before, task)
    _join(schedule, resource, task, after)
    schedule.duties[task].resource = resource
    _count(facts, schedule, resource, task, 1)
    return True


@kernel
def withdraw(facts: Facts, schedule: Schedule, task: int) -> int:
    """Take a task off its resource, if it has one, and return its number of requests. Times need `recompute`."""
    network = schedule.network
    tasks = facts.tasks
    duty = schedule.duties[task]
    resource = duty.resource
    before = duty.before
    after = duty.after
    if resource < 0:
        return 0
    if before != NONE:
        unlink(network, task)
    if after != NONE:
        unlink(network, after)
        if before != NONE:
            link(
                network,
                after,
                tasks[before].last,
                tasks[after].first,
                lag(facts, resource, tasks[before], tasks[after]),
            )
    _join(schedule, resource, before, after)
    _count(facts, schedule, resource, task, -1)
    duty.resource = PENDING
    return tasks[task].requests


@kernel
def withdraw_resource(facts: Facts, schedule: Schedule, resource: int) -> int:
    requests = 0
    while schedule.routes[resource].first != NONE:
        requests += withdraw(facts, schedule, schedule.routes[resource].first)
    return requests


@kernel
def withdraw_train(facts: Facts, schedule: Schedule, train: int) -> int:
    requests = 0
    for task in range(len(facts.tasks)):
        if facts.tasks[task].train == train:
            requests += withdraw(facts, schedule, task)
    return requests


@small_kernel
def bank(facts: Facts, schedule: Schedule, task: int) -> None:
    schedule.duties[task].resource = BANKED
    schedule.totals.banked += facts.tasks[task].requests


@small_kernel
def reopen_bank(schedule: Schedule) -> None:
    for duty in schedule.duties:
        if duty.resource == BANKED:
            duty.resource = PENDING
    schedule.totals.banked = 0


@small_kernel
def block_arc(problem: Problem, block: int) -> int:
    """The arc from its train's SCL to its HUM. The next one runs from its HUM to the train's COU."""
    return problem.facts.settings.block_arcs + 2 * block


@kernel
def load(problem: Problem, plan: Plan, block: int, train: int) -> bool:
    """Give a block to a train with room for it. False, and nothing changes, if time forbids it."""
    own = problem.blocks[block]
    taker = problem.trains[train]
    arc = block_arc(problem, block)
    network = plan.schedule.network
    if not add_path(
        network,
        arc,
        taker.classify,
        own.hump,
        taker.classify_duration,
        own.hump,
        taker.couple,
        own.hump_duration,
    ):
        return False
    link(network, arc + 1, own.hump, taker.couple, own.hump_duration)
    plan.takers[block] = train
    plan.cars[train] += own.cars
    return True


@kernel
def unload(problem: Problem, plan: Plan, block: int) -> int:
    """Take a block off its train, if it has one, and return how many blocks that was."""
    if plan.takers[block] == NONE:
        return 0
    unlink(plan.schedule.network, block_arc(problem, block))
    unlink(plan.schedule.network, block_arc(problem, block) + 1)
    plan.cars[plan.takers[block]] -= problem.blocks[block].cars
    plan.takers[block] = NONE
    return 1
