"""The destroy operators that take requests off their resources. Each goes on until `wanted` are off."""

from solvers.alns.compiling import Record, kernel, small_kernel
from solvers.alns.randomness import below, between, uniform
from solvers.yard.alns import catalogue as op
from solvers.yard.alns.facts import Facts, Problem
from solvers.yard.alns.history import times_together
from solvers.yard.alns.network import NONE, backward_slack_gained, forward_slack_gained
from solvers.yard.alns.plan import BANKED, Schedule, withdraw, withdraw_resource, withdraw_train
from solvers.yard.alns.ranking import draw, enter, sort_candidates
from solvers.yard.problem.instance import INFRASTRUCTURE


@small_kernel
def start_of(facts: Facts, schedule: Schedule, task: int) -> float:
    """Times are not fixed during the search, so a start is the middle of its window."""
    node = schedule.network.nodes[facts.tasks[task].first]
    return (node.earliest + node.latest) / 2


@small_kernel
def _difference(facts: Facts, schedule: Schedule, task: int, other: int) -> float:
    settings = facts.settings
    one = facts.tasks[task]
    two = facts.tasks[other]
    strangers = 0.0 if one.skill == two.skill else 0.5 if one.rival_skills >> two.skill & 1 else 1.0
    apart = abs(start_of(facts, schedule, task) - start_of(facts, schedule, other)) / settings.horizon
    length = one.span + one.duration
    other_length = two.span + two.duration
    unlike = abs(length - other_length) / max(length, other_length)
    return (
        settings.similar_resources * strangers + 4 * settings.similar_start * apart + settings.similar_duration * unlike
    )


@small_kernel
def _priority(operator: int, problem: Problem, schedule: Schedule, task: int, seed: int) -> float:
    """For the operators that rank single tasks, some by their relation to a random `seed` task."""
    facts = problem.facts
    network = schedule.network
    duty = schedule.duties[task]
    if operator == op.REMOVE_SIMILAR:
        return -_difference(facts, schedule, task, seed)
    if operator == op.REMOVE_TIME_WINDOW:
        return -abs(start_of(facts, schedule, task) - start_of(facts, schedule, seed))
    if operator == op.REMOVE_USUAL_PARTNERS:
        return times_together(problem, task, seed)
    if operator == op.REMOVE_COSTLIEST:
        return 1 / schedule.routes[duty.resource].tasks  # its share of the resource's cost
    if operator == op.REMOVE_BAD_NEIGHBOURS:
        onward = problem.successions[task, duty.after] if duty.after != NONE else problem.successions[duty.before, task]
        return min(problem.successions[duty.before, task] + onward, 1e15)
    # The arc into a task bears the task's number.
    arc = (task if duty.before != NONE else NONE) if operator in (op.REMOVE_DELAYED, op.REMOVE_HURRYING) else duty.after
    if arc == NONE:
        return 0.0
    forward = operator in (op.REMOVE_HURRIED, op.REMOVE_HURRYING)
    return forward_slack_gained(network, arc) if forward else backward_slack_gained(network, arc)


@kernel
def _remove_ranked_tasks(operator: int, problem: Problem, schedule: Schedule, wanted: int, rng: Record) -> None:
    facts = problem.facts
    count = 0
    seed = below(rng, len(facts.tasks))
    for task in range(len(facts.tasks)):
        if schedule.duties[task].resource >= 0:
            count = enter(problem.candidates, count, task, _priority(operator, problem, schedule, task, seed), rng)
    sort_candidates(problem.candidates, count)
    for drawn in range(count):
        if wanted <= 0:
            return
        wanted -= withdraw(facts, schedule, draw(problem.candidates, drawn, count, facts.settings.greediness, rng))


@kernel
def _remove_random_tasks(operator: int, problem: Problem, schedule: Schedule, wanted: int, rng: Record) -> None:
    facts = problem.facts
    candidates = problem.candidates
    count = 0
    for task in range(len(facts.tasks)):
        if operator == op.REMOVE_RANDOM or facts.tasks[task].bowl == operator - op.REMOVE_IN_RECEIVING_BOWL:
            candidates[count].item = task
            count += 1
    while count and wanted > 0:
        position = below(rng, count)
        wanted -= withdraw(facts, schedule, candidates[position].item)
        count -= 1
        candidates[position].item = candidates[count].item


@kernel
def _remove_groups(operator: int, facts: Facts, schedule: Schedule, wanted: int, rng: Record) -> None:
    """Whole trains, or whole processes of several requests."""
    tasks = facts.tasks
    for _ in range(4 * len(tasks)):
        if wanted <= 0:
            return
        if operator == op.REMOVE_TRAIN:
            wanted -= withdraw_train(facts, schedule, below(rng, tasks[len(tasks) - 1].train + 1))
            continue
        process = below(rng, len(schedule.network.nodes))
        members = 0
        for task in tasks:
            members += (task.first == process) | (task.last == process)
        for index in range(len(tasks) if members > 1 else 0):
            if tasks[index].first == process or tasks[index].last == process:
                wanted -= withdraw(facts, schedule, index)


@small_kernel
def _productivity(facts: Facts, schedule: Schedule, resource: int) -> float:
    task = last = schedule.routes[resource].first
    begins = start_of(facts, schedule, task)
    working = 0
    while task != NONE:
        working += facts.tasks[task].duration
        last = task
        task = schedule.duties[task].after
    return working / (start_of(facts, schedule, last) + facts.tasks[last].duration - begins)


@kernel
def _remove_resources(operator: int, problem: Problem, schedule: Schedule, wanted: int, rng: Record) -> None:
    facts = problem.facts
    count = 0
    for resource in range(len(facts.resources)):
        own = facts.resources[resource]
        tasks = schedule.routes[resource].tasks
        if tasks and (own.is_track == 1 if operator == op.REMOVE_LEAST_USED_TRACK else own.type != INFRASTRUCTURE):
            if operator == op.REMOVE_IDLEST_RESOURCE:
                priority = -_productivity(facts, schedule, resource)
            else:
                priority = 0.0 if operator == op.REMOVE_RANDOM_RESOURCE else -tasks
            count = enter(problem.candidates, count, resource, priority, rng)
    sort_candidates(problem.candidates, count)
    for drawn in range(count):
        if wanted <= 0:
            return
        wanted -= withdraw_resource(
            facts, schedule, draw(problem.candidates, drawn, count, facts.settings.greediness, rng)
        )


@kernel
def remove_string(
    facts: Facts, schedule: Schedule, resource: int, time: float, length: int, spared: int, rng: Record
) -> int:
    """`length` tasks in a row around this time, with `spared` more left standing in their midst."""
    duties = schedule.duties
    task = schedule.routes[resource].first
    while duties[task].after != NONE and start_of(facts, schedule, task) < time:
        task = duties[task].after
    for _ in range(below(rng, length + spared + 1)):
        if duties[task].before != NONE:
            task = duties[task].before
    removed = 0
    gap = between(rng, 1, max(1, length - 1))
    for position in range(length + spared):
        if task == NONE:
            break
        following = duties[task].after
        if not gap <= position < gap + spared:
            removed += withdraw(facts, schedule, task)
        task = following
    return removed


@kernel
def _remove_strings(operator: int, problem: Problem, schedule: Schedule, wanted: int, rng: Record) -> None:
    """Christiaens and Vanden Berghe's removal: first on the resources that could swap tasks with a seed."""
    facts = problem.facts
    count = 0
    seed = below(rng, len(facts.tasks))
    for resource in range(len(facts.resources)):
        if schedule.routes[resource].tasks:
            rival = facts.resources[resource].skills & facts.tasks[seed].rival_skills != 0
            count = enter(problem.candidates, count, resource, 1.0 * rival, rng)
    sort_candidates(problem.candidates, count)
    time = start_of(facts, schedule, seed)
    for index in range(count):
        if wanted <= 0:
            return
        length = between(rng, 1, min(wanted, facts.settings.longest_string))
        spared = between(rng, 1, 2) if operator == op.REMOVE_SPLIT_STRINGS else 0
        wanted -= remove_string(facts, schedule, problem.candidates[index].item, time, length, spared, rng)


@kernel
def costly_task(problem: Problem, schedule: Schedule, rng: Record) -> int:
    """A banked task, or one of a lightly used resource that others could stand in for."""
    facts = problem.facts
    chosen = below(rng, len(schedule.duties))
    total = 0.0
    for task in range(len(facts.tasks)):
        resource = schedule.duties[task].resource
        weight = 0.0
        if resource == BANKED:
            weight = 1.0
        elif resource >= 0:
            for other in facts.able[facts.tasks[task].skill]:
                if other != NONE and other != resource and schedule.routes[other].tasks:
                    weight = 1 / schedule.routes[resource].tasks ** 2
                    break
        total += weight
        if uniform(rng) * total < weight:
            chosen = task
    return chosen


@kernel
def _remove_resource_and_rivals(problem: Problem, schedule: Schedule, wanted: int, rng: Record) -> None:
    facts = problem.facts
    seed = costly_task(problem, schedule, rng)
    time = start_of(facts, schedule, seed)
    if schedule.duties[seed].resource >= 0 and uniform(rng) < 0.5:
        withdraw_resource(facts, schedule, schedule.duties[seed].resource)
    wanted -= withdraw_train(facts, schedule, facts.tasks[seed].train)
    count = 0
    for task in range(len(facts.tasks)):
        if schedule.duties[task].resource >= 0 and facts.tasks[seed].rival_skills >> facts.tasks[task].skill & 1:
            count = enter(problem.candidates, count, task, -abs(start_of(facts, schedule, task) - time), rng)
    sort_candidates(problem.candidates, count)
    whole_trains = uniform(rng) < 0.5
    for drawn in range(count):
        if wanted <= 0:
            return
        task = draw(problem.candidates, drawn, count, facts.settings.greediness, rng)
        wanted -= (
            withdraw_train(facts, schedule, facts.tasks[task].train)
            if whole_trains
            else withdraw(facts, schedule, task)
        )


@kernel
def remove_requests(operator: int, problem: Problem, schedule: Schedule, rng: Record) -> None:
    wanted = between(rng, problem.facts.settings.min_requests, problem.facts.settings.max_requests)
    if operator <= op.REMOVE_IN_DEPARTURE_BOWL:
        _remove_random_tasks(operator, problem, schedule, wanted, rng)
    elif operator in (op.REMOVE_SYNCHRONISED, op.REMOVE_TRAIN):
        _remove_groups(operator, problem.facts, schedule, wanted, rng)
    elif op.REMOVE_LEAST_USED_TRACK <= operator <= op.REMOVE_IDLEST_RESOURCE:
        _remove_resources(operator, problem, schedule, wanted, rng)
    elif operator in (op.REMOVE_STRINGS, op.REMOVE_SPLIT_STRINGS):
        _remove_strings(operator, problem, schedule, wanted, rng)
    elif operator == op.REMOVE_RESOURCE_AND_RIVALS:
        _remove_resource_and_rivals(problem, schedule, wanted, rng)
    else:
        _remove_ranked_tasks(operator, problem, schedule, wanted, rng)
