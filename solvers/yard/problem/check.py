"""The checker: every rule, request by request, straight from the instance."""

import itertools
from collections import Counter, defaultdict
from typing import Any

from solvers.base.checking import checker
from solvers.yard.problem.instance import SKILLS, Request, Yard
from sweep.api import Violation

_ORDER = {"ARR": 0, "UNC": 1, "SPC": 1, "HUM": 2, "SCL": 0, "COU": 1, "PUL": 2, "INS": 3, "BRC": 4, "DEP": 5}


@checker
def check_plan(yard: Yard, plan: Any, resource_cost: float, bank_cost: float) -> float:
    if sorted(entry["id"] for entry in plan["requests"]) != sorted(request.id for request in yard.requests):
        raise Violation("every request must be planned exactly once")
    start = {entry["id"]: entry["start"] for entry in plan["requests"]}
    given = {entry["id"]: entry["resource"] for entry in plan["requests"]}
    by_train: dict[int, list[Request]] = defaultdict(list)
    for request in yard.requests:
        by_train[request.train].append(request)
        if start[request.id] != int(start[request.id]) or not request.earliest <= start[request.id] <= request.latest:
            raise Violation(f"request {request.id} starts at {start[request.id]}, not a minute of its window")
    for requests in by_train.values():
        _check_order(requests, start)
    _check_blocks(yard, plan["blocks"], by_train, start)
    _check_resources(yard, by_train, start, given)
    used = {resource for resource in given.values() if resource is not None}
    return resource_cost * len(used) + bank_cost * sum(resource is None for resource in given.values())


def _check_order(requests: list[Request], start: dict[int, int]) -> None:
    for one, other in itertools.permutations(requests, 2):
        if one.kind == other.kind and start[one.id] != start[other.id]:
            raise Violation(f"requests {one.id} and {other.id} are one process, but start at different times")
        if _ORDER[one.kind] < _ORDER[other.kind] and start[one.id] + one.duration > start[other.id]:
            raise Violation(f"{other.kind} of train {one.train} starts before its {one.kind} ends")


def _check_blocks(yard: Yard, takers: list[int], by_train: dict[int, list[Request]], start: dict[int, int]) -> None:
    if len(takers) != len(yard.blocks):
        raise Violation(f"there are {len(yard.blocks)} blocks, but the plan assigns {len(takers)}")
    outbound = {train.id: train for train in yard.trains if not train.inbound}
    cars: Counter[int] = Counter()
    for number, (block, taker) in enumerate(zip(yard.blocks, takers, strict=True)):
        if taker not in outbound or outbound[taker].destination != block.destination:
            raise Violation(
                f"block {number} is on train {taker}, which does not leave for destination {block.destination}"
            )
        cars[taker] += block.cars
        if cars[taker] > outbound[taker].capacity:
            raise Violation(f"train {taker} is given more than its {outbound[taker].capacity} cars")
        hump = next(request for request in by_train[block.train] if request.kind == "HUM")
        for request in by_train[taker]:
            if request.kind == "SCL" and start[request.id] + request.duration > start[hump.id]:
                raise Violation(f"block {number} is humped before train {taker} has its classification track")
            if request.kind != "SCL" and start[hump.id] + hump.duration > start[request.id]:
                raise Violation(f"{request.kind} of train {taker} starts before block {number} is humped")


def _check_resources(
    yard: Yard, by_train: dict[int, list[Request]], start: dict[int, int], given: dict[int, int | None]
) -> None:
    resources = {resource.id: resource for resource in yard.resources}
    uses: dict[int, list[tuple[int, int, Request]]] = defaultdict(list)
    for request in yard.requests:
        held = [request]
        resource = given[request.id]
        if SKILLS[request.skill].endswith("_track"):
            held = sorted(
                (other for other in by_train[request.train] if other.skill == request.skill),
                key=lambda r: start[r.id],
            )
            if any(given[other.id] != resource for other in held):
                raise Violation(f"train {request.train} blocks one {SKILLS[request.skill]} and frees another")
        if resource is None or request is not held[0]:
            continue
        if resource not in resources or request.skill not in resources[resource].skills:
            raise Violation(
                f"request {request.id} needs {SKILLS[request.skill]}, which resource {resource} does not offer"
            )
        uses[resource].append((start[request.id], start[held[-1].id] + held[-1].duration, request))
    for resource, spans in uses.items():
        for (_, end, one), (begin, _, other) in itertools.pairwise(sorted(spans, key=lambda span: span[:2])):
            if end + yard.transition(resources[resource].type, one.kind, other.kind) > begin:
                raise Violation(f"resource {resource} cannot get from request {one.id} to request {other.id} in time")
