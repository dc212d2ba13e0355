"""The instance and the settings as arrays for the kernels, with the work space that they share."""

from typing import NamedTuple, get_args

import numpy as np

from solvers.alns.compiling import Array, Record, record, record_type
from solvers.yard.alns.network import NONE
from solvers.yard.arrays.model import Model, Task
from solvers.yard.parameters import Ranking, YardParameters
from solvers.yard.problem.instance import KINDS, SKILLS, STAFF, TRACK_SKILLS

RECEIVING_BOWL, CLASSIFICATION_BOWL, DEPARTURE_BOWL = range(3)
_TRACK_LOAD = 4  # a load is about ten minutes of work, and a train on a track counts as this many
_SLACK_PRICE = 1e-4  # of a minute, as a share of a resource's cost: enough to break ties between positions
_PASSED_ON = """resource_cost bank_cost regret greediness longest_string transition_weight noise
    similar_resources similar_start similar_duration rated_track_time rated_dwell rated_waiting"""


def _integers(names: str) -> np.dtype:
    return record_type(**dict.fromkeys(names.split(), np.int32))


_TASK = _integers("first last first_kind last_kind duration span skill rival_skills requests load train bowl")
_RESOURCE = _integers("type skills breadth twin is_track")
_BLOCK = _integers("inbound hump hump_duration cars arrival")
_TRAIN = _integers("inbound capacity time classify classify_duration couple leave_lag")
_CANDIDATE = record_type(item=np.int32, stale=np.bool_, priority=np.float64, earliest=np.int32, latest=np.int32)
_OPTION = record_type(cost=np.float64, resource=np.int32, after=np.int32)


class Facts(NamedTuple):
    """What inserting a task needs."""

    settings: Record
    tasks: Array
    resources: Array
    able: Array  # [skill, i]: resources, the most versatile first, ended by NONE
    transitions: Array  # [resource type, kind, kind]
    worth: Array  # [load]: what the search takes a resource with this load to cost
    options: Array  # work space: the positions open to one task


class Problem(NamedTuple):
    facts: Facts
    blocks: Array
    trains: Array
    catchable: Array  # [block, i]: outbound trains, ended by NONE
    candidates: Array  # work space: whatever is being ranked
    best_plans: Array  # [task, i]: its resource in each of the best plans seen
    best_objectives: Array
    successions: Array  # [task before, task]: the best objective seen with these two in a row


def new_problem(model: Model, params: YardParameters) -> Problem:
    yard = model.yard
    tasks = np.array([_task(model, task) for task in model.tasks], _TASK)
    kinds = [(resource.type, resource.skills) for resource in yard.resources]
    resources = [
        (kind, _mask(skills), len(skills), kinds.index((kind, skills)), bool(skills & set(TRACK_SKILLS)))
        for kind, skills in kinds
    ]
    by_breadth = sorted(range(len(kinds)), key=lambda index: (-len(kinds[index][1]), kinds.index(kinds[index])))
    able = _ended([[index for index in by_breadth if skill in kinds[index][1]] for skill in range(len(SKILLS))])
    transitions = [
        [[yard.transition(kind, before, after) for after in KINDS] for before in KINDS] for kind in range(STAFF + 1)
    ]
    loads = np.arange(tasks["load"].sum() + tasks["load"].max() + 1)
    worth = params.resource_cost * (
        1 - params.emptying_reward * np.minimum(1, 2 / np.maximum(loads, 1)) ** params.emptying_power
    )
    worth[0] = 0
    facts = Facts(
        _settings(model, params),
        tasks,
        np.array(resources, _RESOURCE),
        able,
        np.array(transitions, np.int32),
        worth,
        np.zeros(len(tasks) + len(kinds), _OPTION),
    )
    blocks = [
        (inbound, hump, model.processes[hump].duration, block.cars, yard.trains[inbound].time)
        for block, inbound, hump in zip(yard.blocks, model.inbound_of, model.humps, strict=True)
    ]
    return Problem(
        facts,
        np.array(blocks, _BLOCK),
        np.array([_train(model, position) for position in range(len(yard.trains))], _TRAIN),
        _ended([model.trains_for(block) for block in range(len(blocks))]),
        np.zeros(max(len(tasks), len(blocks), len(kinds)), _CANDIDATE),
        np.full((len(tasks), params.remembered_plans), NONE, np.int16),
        np.full(params.remembered_plans, np.inf),
        np.full((len(tasks) + 1, len(tasks)), np.inf, np.float32),
    )


def _settings(model: Model, params: YardParameters) -> Record:
    requests = len(model.yard.requests)
    blocks = len(model.yard.blocks)
    return record(
        **{name: getattr(params, name) for name in _PASSED_ON.split()},
        slack_price=_SLACK_PRICE * params.resource_cost,
        ranking=get_args(Ranking).index(params.ranking),
        min_requests=max(1, round(min(params.min_request_share * requests, params.min_requests))),
        max_requests=max(1, round(min(params.max_request_share * requests, params.max_requests))),
        min_blocks=max(1, round(min(params.min_block_share * blocks, params.min_blocks))),
        max_blocks=max(1, round(min(params.max_block_share * blocks, params.max_blocks))),
        horizon=max(process.latest for process in model.processes) + 1,
        # Arcs are numbered: one into each task from the one before it, two for each block, then the precedences.
        block_arcs=len(model.tasks),
        precedence_arcs=len(model.tasks) + 2 * blocks,
    )


def _task(model: Model, task: Task) -> tuple[int, ...]:
    first = model.processes[task.first]
    last = model.processes[task.last]
    rivals = {skill for resource in model.yard.resources if task.skill in resource.skills for skill in resource.skills}
    if task.skill in TRACK_SKILLS:
        bowl = task.skill
    elif model.yard.trains[first.train].inbound:
        bowl = RECEIVING_BOWL
    else:
        pulled = model.process_of.get((first.train, "PUL"), len(model.processes)) < task.first
        bowl = DEPARTURE_BOWL if pulled else CLASSIFICATION_BOWL
    load = _TRACK_LOAD if task.skill in TRACK_SKILLS else min(1 + round(last.duration / 10), 50)
    return (
        *(
            task.first,
            task.last,
            KINDS.index(first.kind),
            KINDS.index(last.kind),
            last.duration,
            model.span(task),
        ),
        *(task.skill, _mask(rivals), len(task.requests), load, first.train, bowl),
    )


def _train(model: Model, position: int) -> tuple[int, ...]:
    train = model.yard.trains[position]
    if train.inbound:
        return (True, 0, train.time, NONE, 0, NONE, 0)
    classify = model.process_of[position, "SCL"]
    couple = model.process_of[position, "COU"]
    pulled = (position, "PUL") in model.process_of
    leave_lag = model.processes[couple].duration + model.processes[couple + 1].duration if pulled else NONE
    return (
        False,
        train.capacity,
        train.time,
        classify,
        model.processes[classify].duration,
        couple,
        leave_lag,
    )


def _mask(skills: set[int] | frozenset[int]) -> int:
    return sum(1 << skill for skill in skills)


def _ended(rows: list[list[int]]) -> Array:
    width = max(map(len, rows)) + 1
    return np.array([row + [NONE] * (width - len(row)) for row in rows], np.int32)
