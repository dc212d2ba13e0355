"""Whether an instance's five files agree with each other, and fit the model."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from solvers.yard.arrays.model import Model
from solvers.yard.problem.instance import (
    INBOUND_STAGES,
    INFRASTRUCTURE,
    OPTIONAL_KINDS,
    OUTBOUND_STAGES,
    SKILLS,
    STAFF,
    TRACK_SKILLS,
    Request,
    Train,
    Yard,
)
from sweep.api import InputError
from sweep.files.tables import Row

MAX_REQUESTS = 10_000
_CUT_SHORT = "or restore the file if it was cut short."


class Sources(NamedTuple):
    """Where each part of the instance was read."""

    trains: Sequence[Row]
    blocks: Sequence[Row]
    requests: Sequence[Row]
    resources: Sequence[Row]
    transitions: Path


def check_consistency(yard: Yard, sources: Sources) -> None:
    if len(yard.requests) > MAX_REQUESTS:
        raise sources.requests[MAX_REQUESTS].error(f"more than {MAX_REQUESTS:,} requests. Plan a shorter period.")
    for rows in (sources.trains, sources.requests, sources.resources):
        seen: dict[int, Row] = {}
        for row in rows:
            if (first := seen.setdefault(row.integer("id"), row)) is not row:
                raise row.error(f"the id {row.text('id')} is already used on line {first.line}. Give each its own.")
    by_train = _requests_by_train(yard, sources)
    for train, row in zip(yard.trains, sources.trains, strict=True):
        _check_train(train, row, by_train[train.id], sources)
    _check_blocks(yard, sources)
    _check_resources(yard, sources)
    _check_windows(yard, by_train)
    _check_transitions(yard, sources.transitions)


def _requests_by_train(yard: Yard, sources: Sources) -> dict[int, list[tuple[Request, Row]]]:
    by_train: dict[int, list[tuple[Request, Row]]] = {train.id: [] for train in yard.trains}
    for request, row in zip(yard.requests, sources.requests, strict=True):
        if request.train not in by_train:
            raise sources.trains[-1].error(
                f"the file ends without train {request.train}, which {row.path}:{row.line} names. Add it, {_CUT_SHORT}"
            )
        by_train[request.train].append((request, row))
    return by_train


def _check_train(train: Train, train_row: Row, requests: list[tuple[Request, Row]], sources: Sources) -> None:
    kinds = [kind for stage in (INBOUND_STAGES if train.inbound else OUTBOUND_STAGES) for kind in stage]
    durations: dict[str, int] = {}
    for request, row in requests:
        if request.kind not in kinds:
            raise row.error(
                f"train {train.id} is {'in' if train.inbound else 'out'}bound, so it has no {request.kind}. "
                "Correct one of the two."
            )
        if durations.setdefault(request.kind, request.duration) != request.duration:
            raise row.error(f"the {request.kind} requests of train {train.id} differ in duration. Make them equal.")
        if request.kind in ("ARR", "DEP") and not request.earliest <= train.time <= request.latest:
            raise row.error(
                f"{request.kind} is at {request.earliest}, but {train_row.path}:{train_row.line} says {train.time}. "
                "Correct one of the two."
            )
    for kind in kinds:
        if kind not in durations and kind not in OPTIONAL_KINDS:
            raise train_row.error(
                f"train {train.id} has no {kind} request in {sources.requests[0].path}. Add one, {_CUT_SHORT}"
            )
    for skill in TRACK_SKILLS:
        pair = [(request.kind, row) for request, row in requests if request.skill == skill]
        if pair and (len(pair) != 2 or pair[0][0] == pair[1][0] or {pair[0][0], pair[1][0]} == {"UNC", "SPC"}):
            raise pair[-1][1].error(
                f"train {train.id} needs {SKILLS[skill]} in {', '.join(kind for kind, _ in pair)}. "
                "Give one request that blocks the track and a later one that frees it."
            )


def _check_blocks(yard: Yard, sources: Sources) -> None:
    inbound = [train.id for train in yard.trains if train.inbound]
    for block, row in zip(yard.blocks, sources.blocks, strict=True):
        if block.train not in inbound:
            raise row.error(f"{block.train} is not an inbound train in {sources.trains[0].path}. Correct the id.")
    carried = Counter(block.train for block in yard.blocks)
    for train in inbound:
        if not carried[train]:
            raise sources.blocks[-1].error(
                f"the file ends with no block for inbound train {train}. Add one, {_CUT_SHORT}"
            )


def _check_resources(yard: Yard, sources: Sources) -> None:
    for resource, row in zip(yard.resources, sources.resources, strict=True):
        if resource.type != INFRASTRUCTURE and resource.skills & set(TRACK_SKILLS):
            raise row.error(
                f"resource {resource.id} is a track, so its rtype must be 0. Correct the type or the skill."
            )
    offered = {skill for resource in yard.resources for skill in resource.skills}
    for request, row in zip(yard.requests, sources.requests, strict=True):
        if request.skill not in offered:
            raise sources.resources[-1].error(
                f"the file ends with no resource for skill {request.skill} ({SKILLS[request.skill]}), "
                f"which {row.path}:{row.line} needs. Add one, {_CUT_SHORT}"
            )


def _check_windows(yard: Yard, by_train: dict[int, list[tuple[Request, Row]]]) -> None:
    processes = Model(yard).processes
    first_hump = min(process.earliest for process in processes if process.kind == "HUM")
    for process in sorted(processes, key=lambda process: process.kind in ("ARR", "SCL")):
        train = yard.trains[process.train].id
        row = next(row for request, row in by_train[train] if request.kind == process.kind)
        if process.earliest > process.latest:
            raise row.error(
                f"given the train's other requests, {process.kind} of train {train} cannot start before "
                f"{process.earliest} nor after {process.latest}. Widen eb and lb."
            )
        if process.kind == "SCL" and process.earliest + process.duration > first_hump:
            raise row.error(
                f"SCL must be able to end by {first_hump}, when the first train can be humped. Lower its eb."
            )


def _check_transitions(yard: Yard, path: Path) -> None:
    shortest: dict[int, dict[str, int]] = defaultdict(dict)
    for request in yard.requests:
        shortest[request.skill][request.kind] = min(
            request.duration, shortest[request.skill].get(request.kind, request.duration)
        )
    for kind, skills in dict.fromkeys(
        (resource.type, resource.skills) for resource in yard.resources if resource.type != INFRASTRUCTURE
    ):
        table = yard.transitions.get(kind, {})
        who = "staff" if kind == STAFF else "locomotive"
        durations = dict(sorted((item for skill in skills for item in shortest[skill].items()), reverse=True))
        for before, after in itertools.product(durations, repeat=2):
            if after not in table.get(before, {}):
                raise InputError(f"{path}: the {who} table has no time from {before} to {after}. Add it, {_CUT_SHORT}")
        # The search relies on this: taking a request off a resource never delays the next one.
        for before, between, after in itertools.product(durations, repeat=3):
            if table[before][after] > (detour := table[before][between] + durations[between] + table[between][after]):
                raise InputError(
                    f"{path}: the {who} table has {table[before][after]} minutes from {before} to {after}, "
                    f"but it takes only {detour} with a {between} on the way. Lower it to that or less."
                )
