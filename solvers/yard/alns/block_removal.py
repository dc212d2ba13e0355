"""The destroy operators that take blocks off their outbound trains."""

from solvers.alns.compiling import Record, kernel, small_kernel
from solvers.alns.randomness import below, between, uniform
from solvers.yard.alns import catalogue as op
from solvers.yard.alns.facts import Problem
from solvers.yard.alns.network import NONE, backward_slack_gained, forward_slack_gained
from solvers.yard.alns.plan import Plan, block_arc, unload, withdraw, withdraw_resource, withdraw_train
from solvers.yard.alns.ranking import draw, enter, sort_candidates
from solvers.yard.alns.request_removal import costly_task


@small_kernel
def _track_time(problem: Problem, plan: Plan, train: int) -> tuple[int, int]:
    """From when to when an outbound train must hold its classification track, at the least."""
    own = problem.trains[train]
    nodes = plan.schedule.network.nodes
    return nodes[own.classify].latest, own.time if own.leave_lag == NONE else nodes[own.couple].earliest + own.leave_lag


@small_kernel
def _track_peak(problem: Problem, plan: Plan) -> int:
    """The time at which most trains must hold a classification track."""
    peak = 0
    most = 0
    for train in range(len(problem.trains)):
        if not problem.trains[train].inbound:
            time = _track_time(problem, plan, train)[0]
            holding = 0
            for other in range(len(problem.trains)):
                if not problem.trains[other].inbound:
                    begins, ends = _track_time(problem, plan, other)
                    holding += begins <= time < ends
            if holding > most:
                peak = time
                most = holding
    return peak


@small_kernel
def _priority(operator: int, problem: Problem, plan: Plan, block: int, peak: int) -> float:
    own = problem.blocks[block]
    train = plan.takers[block]
    network = plan.schedule.network
    hump = network.nodes[own.hump]
    arc = block_arc(problem, block)
    settings = problem.facts.settings
    dwell = problem.trains[train].time - own.arrival
    begins, ends = _track_time(problem, plan, train)
    if operator == op.UNLOAD_WORST_RATED:
        track_time = max(1, problem.trains[train].time - begins)
        lengths = (settings.rated_track_time * track_time + settings.rated_dwell * dwell) / settings.horizon
        return lengths + settings.rated_waiting * max(0, hump.earliest - begins) / track_time
    if operator in (op.UNLOAD_SHORTEST_DWELL, op.UNLOAD_LONGEST_DWELL):
        return -dwell if operator == op.UNLOAD_SHORTEST_DWELL else dwell
    if operator == op.UNLOAD_STRAGGLERS:
        fellows = 0
        for other in range(len(problem.blocks)):
            fellows += (problem.blocks[other].inbound == own.inbound) & (plan.takers[other] == train)
        return -fellows
    if operator == op.UNLOAD_AT_TRACK_PEAK:
        opens_track = hump.latest <= peak + 1
        keeps_track = hump.earliest + own.hump_duration + problem.trains[train].leave_lag > peak
        return (begins <= peak < ends) * (
            1.0 + (opens_track or (problem.trains[train].leave_lag != NONE and keeps_track))
        )
    if operator == op.UNLOAD_HURRYING:
        return forward_slack_gained(network, arc) + forward_slack_gained(network, arc + 1)
    if operator == op.UNLOAD_DELAYING:
        return backward_slack_gained(network, arc) + backward_slack_gained(network, arc + 1)
    return 0.0  # at random


@kernel
def _unload_train(problem: Problem, plan: Plan, train: int) -> int:
    unloaded = 0
    for block in range(len(problem.blocks)):
        if train in (int(problem.blocks[block].inbound), int(plan.takers[block])):
            unloaded += unload(problem, plan, block)
    return unloaded


@kernel
def _unload_around_resource(problem: Problem, plan: Plan, wanted: int, rng: Record) -> None:
    """Free a costly task's train, and one or two that it competes with, of their blocks and their tasks."""
    facts = problem.facts
    schedule = plan.schedule
    seed = costly_task(problem, schedule, rng)
    count = 0
    for task in range(len(facts.tasks)):
        if task != seed and facts.tasks[seed].rival_skills >> facts.tasks[task].skill & 1:
            count = enter(problem.candidates, count, task, 0.0, rng)
    if schedule.duties[seed].resource >= 0 and uniform(rng) < 0.3:
        withdraw_resource(facts, schedule, schedule.duties[seed].resource)
    task = seed
    whole = uniform(rng) < 0.5
    for drawn in range(min(count, between(rng, 1, 3)) + 1):
        if drawn:
            task = draw(problem.candidates, drawn - 1, count, 1.0, rng)
        _unload_train(problem, plan, facts.tasks[task].train)
        if whole:
            withdraw_train(facts, schedule, facts.tasks[task].train)
        else:
            withdraw(facts, schedule, task)
    for _ in range(below(rng, wanted + 1)):
        unload(problem, plan, below(rng, len(problem.blocks)))


@kernel
def remove_blocks(operator: int, problem: Problem, plan: Plan, rng: Record) -> None:
    settings = problem.facts.settings
    blocks = len(problem.blocks)
    wanted = between(rng, settings.min_blocks, settings.max_blocks)
    if operator == op.UNLOAD_AROUND_RESOURCE:
        _unload_around_resource(problem, plan, wanted, rng)
        return
    peak = _track_peak(problem, plan) if operator == op.UNLOAD_AT_TRACK_PEAK else 0
    for block in range(blocks):
        enter(problem.candidates, block, block, _priority(operator, problem, plan, block, peak), rng)
    sort_candidates(problem.candidates, blocks)
    for drawn in range(blocks):
        if wanted <= 0:
            return
        block = draw(problem.candidates, drawn, blocks, settings.greediness, rng)
        if plan.takers[block] != NONE and operator in (op.UNLOAD_INBOUND_TRAIN, op.UNLOAD_OUTBOUND_TRAIN):
            train = problem.blocks[block].inbound if operator == op.UNLOAD_INBOUND_TRAIN else plan.takers[block]
            wanted -= _unload_train(problem, plan, train)
        else:
            wanted -= unload(problem, plan, block)
