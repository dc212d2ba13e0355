"""Where a task can go, at what cost, and the repair operators that decide which task goes first."""

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, small_kernel
from solvers.alns.randomness import below, uniform
from solvers.yard.alns.catalogue import INSERT_BY_RESOURCE, INSERT_CHEAPEST, INSERT_IN_ORDER, INSERT_SHUFFLED
from solvers.yard.alns.facts import Facts
from solvers.yard.alns.network import NONE
from solvers.yard.alns.plan import PENDING, Schedule, bank, lag, place, search_cost
from solvers.yard.alns.ranking import enter, sort_candidates

BY_SLACK, BY_ACTIVE_TIME, BY_DEMAND, BY_ANY = range(4)
EVERY_SKILL = -1


@kernel
def find_options(facts: Facts, schedule: Schedule, task: int, rng: Record) -> int:
    """List the positions that the bounds allow, resource by resource. A few may yet close a cycle."""
    nodes = schedule.network.nodes
    tasks = facts.tasks
    settings = facts.settings
    own = facts.tasks[task]
    first = nodes[own.first]
    last = nodes[own.last]
    count = 0
    steps = 0
    tried_empty = NONE
    for rank in range(facts.able.shape[1]):
        resource = facts.able[own.skill, rank]
        if resource == NONE:
            break
        route = schedule.routes[resource]
        if route.tasks == 0:
            if facts.resources[resource].twin == tried_empty:
                continue
            tried_empty = facts.resources[resource].twin
            # Last resort, whatever the discount; among empty resources the versatile ones are favoured.
            price = settings.resource_cost * (2 + 0.1 * uniform(rng) - 0.05 * facts.resources[resource].breadth)
        else:
            price = facts.worth[route.load + own.load] - facts.worth[route.load]
        before = NONE
        after = route.first
        while True:
            steps += 1
            earliest = first.earliest
            latest = last.latest
            lag_in = 0
            lag_out = 0
            if before != NONE:
                lag_in = lag(facts, resource, tasks[before], own)
                earliest = max(earliest, nodes[tasks[before].last].earliest + lag_in)
                if earliest > first.latest:
                    break
            if after != NONE:
                lag_out = lag(facts, resource, own, tasks[after])
                latest = min(latest, nodes[tasks[after].first].latest - lag_out)
            end = max(earliest + own.span, last.earliest)
            if end <= latest:
                lost = earliest - first.earliest + last.latest - latest
                walking = 0
                if before != NONE:
                    lost += max(0, nodes[tasks[before].last].latest + lag_in - min(first.latest, latest - own.span))
                    walking += lag_in - tasks[before].duration
                if after != NONE:
                    lost += max(0, end + lag_out - nodes[tasks[after].first].earliest)
                    walking += lag_out - own.duration
                    if before != NONE:
                        walking -= schedule.network.arcs[after].lag - tasks[before].duration
                option = facts.options[count]
                option.cost = price + settings.slack_price * (
                    lost + settings.transition_weight * walking + settings.noise * uniform(rng)
                )
                option.resource = resource
                option.after = before
                count += 1
            if after == NONE:
                break
            before = after
            after = schedule.duties[after].after
    schedule.network.clock.work += steps
    return count


@kernel
def place_cheapest(facts: Facts, schedule: Schedule, task: int, count: int) -> None:
    """At the cheapest of the listed options that really holds, or else in the bank."""
    options = facts.options
    while count:
        cheapest = 0
        for index in range(1, count):
            if options[index].cost < options[cheapest].cost:
                cheapest = index
        if place(facts, schedule, task, options[cheapest].resource, options[cheapest].after):
            return
        count -= 1
        options[cheapest] = options[count]
    bank(facts, schedule, task)


@small_kernel
def _regret(facts: Facts, count: int, task: int, rank: int) -> tuple[float, float]:
    """The cheapest option's cost, and that of the resource of this rank; the bank fills the ranks left."""
    options = facts.options
    resources = 0
    for index in range(count):  # keep each resource's best, at the front
        if resources and options[resources - 1].resource == options[index].resource:
            options[resources - 1].cost = min(options[resources - 1].cost, options[index].cost)
        else:
            options[resources].cost = options[index].cost
            options[resources].resource = options[index].resource
            resources += 1
    for position in range(min(rank, resources)):
        for other in range(position + 1, resources):
            if options[other].cost < options[position].cost:
                options[other].cost, options[position].cost = options[position].cost, options[other].cost
    banked = facts.settings.bank_cost * facts.tasks[task].requests
    return options[0].cost, options[rank - 1].cost if rank <= resources else banked * (rank - resources)


@kernel
def _insert_by_priority(
    facts: Facts, schedule: Schedule, waiting: Array, skills: int, rank: int, rng: Record, limit: float
) -> bool:
    """The pending tasks of these skills, by regret, or cheapest first if `rank` is 1.

    A priority is kept until the task's own window moves or a resource that it could use changes.
    """
    nodes = schedule.network.nodes
    count = 0
    for task in range(len(facts.tasks)):
        if schedule.duties[task].resource == PENDING and skills >> facts.tasks[task].skill & 1:
            waiting[count].item = task
            waiting[count].stale = True
            count += 1
    changed = 0
    while count:
        chosen = 0
        for index in range(count):
            entry = waiting[index]
            own = facts.tasks[entry.item]
            earliest = nodes[own.last].earliest
            latest = nodes[own.first].latest
            entry.stale |= (changed >> own.skill & 1 == 1) | (entry.earliest != earliest) | (entry.latest != latest)
            if entry.stale:
                entry.stale = False
                entry.earliest = earliest
                entry.latest = latest
                options = find_options(facts, schedule, entry.item, rng)
                if options:
                    cheapest, fallback = _regret(facts, options, entry.item, rank)
                    entry.priority = fallback - cheapest if rank > 1 else -cheapest
                else:
                    entry.priority = np.inf  # no position can open later, and banking it may end the repair
            if entry.priority > waiting[chosen].priority:
                chosen = index
        task = waiting[chosen].item
        count -= 1
        waiting[chosen] = waiting[count]
        place_cheapest(facts, schedule, task, find_options(facts, schedule, task, rng))
        if search_cost(facts, schedule) > limit:
            return False
        resource = schedule.duties[task].resource
        changed = facts.resources[resource].skills if resource >= 0 else 0
    return True


@kernel
def _pressure(facts: Facts, schedule: Schedule, resource: int, ranking: int) -> float:
    """How much of a bottleneck a used resource is, by one of the paper's three measures."""
    nodes = schedule.network.nodes
    slack = 0
    active = 0
    wanted = 0
    task = schedule.routes[resource].first
    while task != NONE:
        own = facts.tasks[task]
        slack += nodes[own.first].latest - nodes[own.first].earliest
        active += own.duration + max(own.span, nodes[own.last].earliest - nodes[own.first].latest)
        task = schedule.duties[task].after
    if ranking == BY_SLACK:
        return -slack / schedule.routes[resource].tasks
    if ranking == BY_ACTIVE_TIME:
        return active
    for task in range(len(facts.tasks)):
        if (
            schedule.duties[task].resource == PENDING
            and facts.resources[resource].skills >> facts.tasks[task].skill & 1
        ):
            wanted += facts.tasks[task].duration + facts.tasks[task].span
    return wanted / max(1, facts.settings.horizon - active)


@kernel
def _tightest_skills(facts: Facts, schedule: Schedule, ranking: int) -> int:
    """The skills of the highest ranked resource that a pending task could use; all, if there is none."""
    pending = 0
    skills = EVERY_SKILL
    highest = -np.inf
    for task in range(len(facts.tasks)):
        if schedule.duties[task].resource == PENDING:
            pending |= 1 << facts.tasks[task].skill
    for resource in range(len(facts.resources)):
        if schedule.routes[resource].tasks and facts.resources[resource].skills & pending:
            pressure = _pressure(facts, schedule, resource, ranking)
            if pressure > highest:
                skills = facts.resources[resource].skills
                highest = pressure
    return skills


@kernel
def insert_pending(operator: int, facts: Facts, schedule: Schedule, waiting: Array, rng: Record, limit: float) -> bool:
    """Place or bank every pending task. False as soon as the cost is above `limit`."""
    if operator in (INSERT_IN_ORDER, INSERT_SHUFFLED):
        count = 0
        nodes = schedule.network.nodes
        for task in range(len(facts.tasks)):
            if schedule.duties[task].resource == PENDING:
                own = facts.tasks[task]
                room = nodes[own.first].latest - nodes[own.last].earliest + facts.settings.horizon
                count = enter(
                    waiting,
                    count,
                    task,
                    -task if operator == INSERT_IN_ORDER else -room * uniform(rng) / own.requests**2,
                    rng,
                )
        sort_candidates(waiting, count)
        for index in range(count):
            task = waiting[index].item
            place_cheapest(facts, schedule, task, find_options(facts, schedule, task, rng))
            if search_cost(facts, schedule) > limit:
                return False
        return True
    rank = 1 if operator == INSERT_CHEAPEST else facts.settings.regret
    ranking = below(rng, BY_ANY) if facts.settings.ranking == BY_ANY else facts.settings.ranking
    while True:
        skills = _tightest_skills(facts, schedule, ranking) if operator == INSERT_BY_RESOURCE else EVERY_SKILL
        if not _insert_by_priority(facts, schedule, waiting, skills, rank, rng, limit):
            return False
        if skills == EVERY_SKILL:
            return True
