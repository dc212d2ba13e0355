"""The first stage of a block repair: choose each block's train, and withdraw the requests in its way."""

import numpy as np

from solvers.alns.compiling import Record, kernel, small_kernel
from solvers.alns.randomness import uniform
from solvers.yard.alns import catalogue as op
from solvers.yard.alns.facts import Problem
from solvers.yard.alns.network import NONE, recompute
from solvers.yard.alns.plan import Plan, load, withdraw_train
from solvers.yard.alns.ranking import enter, sort_candidates


@small_kernel
def _penalty(operator: int, problem: Problem, plan: Plan, block: int, train: int, rng: Record) -> float:
    own = problem.blocks[block]
    taker = problem.trains[train]
    nodes = plan.schedule.network.nodes
    if operator == op.LOAD_RANDOM:
        return uniform(rng)
    if operator in (op.LOAD_EARLIEST, op.LOAD_LATEST):
        return taker.time if operator == op.LOAD_EARLIEST else -taker.time
    if operator == op.LOAD_CONNECTED:
        fellows = 0
        for other in range(len(problem.blocks)):
            fellows += (problem.blocks[other].inbound == own.inbound) & (plan.takers[other] == train)
        return uniform(rng) - fellows
    hump = nodes[own.hump]
    classify = nodes[taker.classify]
    couple = nodes[taker.couple]
    lost = max(0, classify.latest + taker.classify_duration - hump.latest) + max(
        0, hump.earliest + own.hump_duration - couple.earliest
    )
    if operator == op.LOAD_AFTER_SCHEDULING:
        lost += max(0, classify.earliest + taker.classify_duration - hump.earliest) + max(
            0, hump.latest + own.hump_duration - couple.latest
        )
        late = max(
            classify.earliest + taker.classify_duration - hump.latest,
            hump.earliest + own.hump_duration - couple.latest,
        )
        if late > 0:
            lost += 10 * problem.facts.settings.horizon + late
    return lost + problem.facts.settings.noise * uniform(rng)


@kernel
def _load_by_force(problem: Problem, plan: Plan, block: int, train: int, rng: Record) -> bool:
    """Where the schedule is in the way, give up that of one of the two trains, then that of the other."""
    one = problem.blocks[block].inbound
    other = train
    if uniform(rng) < 0.5:
        one, other = other, one
    for attempt in range(3):
        if attempt:
            withdraw_train(problem.facts, plan.schedule, one if attempt == 1 else other)
            recompute(plan.schedule.network)
        if load(problem, plan, block, train):
            return True
    return False


@kernel
def load_blocks(operator: int, problem: Problem, plan: Plan, rng: Record) -> bool:
    """False if some block finds no train. Large blocks tend to go first, as they are the hardest to fit."""
    count = 0
    for block in range(len(problem.blocks)):
        if plan.takers[block] == NONE:
            count = enter(problem.candidates, count, block, problem.blocks[block].cars * uniform(rng), rng)
    sort_candidates(problem.candidates, count)
    for index in range(count):
        block = problem.candidates[index].item
        chosen = NONE
        least = np.inf
        for train in problem.catchable[block]:
            if train != NONE and plan.cars[train] + problem.blocks[block].cars <= problem.trains[train].capacity:
                penalty = _penalty(operator, problem, plan, block, train, rng)
                if penalty < least:
                    chosen = train
                    least = penalty
        if chosen == NONE or not _load_by_force(problem, plan, block, chosen, rng):
            return False
    return True
