"""A day in a classification yard, as its files state it. Times are whole minutes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

SKILLS = (
    "receiving_track",
    "classification_track",
    "departing_track",
    "hump",
    "coupling",
    "uncoupling",
    "brake_check",
    "inspection",
    "humping_locomotive",
    "locomotive",
)
TRACK_SKILLS = (0, 1, 2)
INFRASTRUCTURE, LOCOMOTIVE, STAFF = range(3)
# The processes of a train, stage by stage. Those of one stage may run side by side.
INBOUND_STAGES = (("ARR",), ("UNC", "SPC"), ("HUM",))
OUTBOUND_STAGES = (("SCL",), ("COU",), ("PUL",), ("INS",), ("BRC",), ("DEP",))
OPTIONAL_KINDS = ("SPC", "PUL")
KINDS = tuple(kind for stage in INBOUND_STAGES + OUTBOUND_STAGES for kind in stage)


@dataclass(frozen=True)
class Train:
    id: int
    inbound: bool
    destination: int
    capacity: int
    time: int  # of arrival or departure


@dataclass(frozen=True)
class Block:
    destination: int
    train: int
    cars: int


@dataclass(frozen=True)
class Request:
    id: int
    kind: str
    train: int
    duration: int
    earliest: int
    latest: int
    skill: int


@dataclass(frozen=True)
class Resource:
    id: int
    type: int
    skills: frozenset[int]


@dataclass(frozen=True)
class Yard:
    trains: tuple[Train, ...]
    blocks: tuple[Block, ...]
    requests: tuple[Request, ...]
    resources: tuple[Resource, ...]
    # [resource type][from kind][to kind]; infrastructure needs no time between uses
    transitions: Mapping[int, Mapping[str, Mapping[str, int]]]

    def transition(self, resource_type: int, before: str, after: str) -> int:
        return self.transitions.get(resource_type, {}).get(before, {}).get(after, 0)


def attributes(yard: Yard) -> dict[str, float]:
    """Sizes, and the factors of the paper's generator as far as an instance betrays them."""
    inbound = [train for train in yard.trains if train.inbound]
    outbound = [train for train in yard.trains if not train.inbound]
    staff = [resource for resource in yard.resources if resource.type == STAFF]
    skills = {skill for resource in staff for skill in resource.skills}
    breadth = [len(resource.skills) for resource in staff] or [1]
    complex_trains = {request.train for request in yard.requests if request.kind in OPTIONAL_KINDS}
    fullest = (
        max(block.cars for block in yard.blocks) * len(yard.blocks) / max(1, sum(train.capacity for train in outbound))
    )
    return {
        "trains": len(inbound),
        "blocks": len(yard.blocks),
        "requests": len(yard.requests),
        "resources": len(yard.resources),
        "destinations": len({train.destination for train in outbound}),
        "complex_share": round(2 * len(complex_trains) / len(yard.trains)) / 2,
        "capacity_ratio": math.ceil(4 * fullest) / 4,
        "multi_skilling": 0 if max(breadth) == 1 else 2 if min(breadth) == len(skills) else 1,
        "receiving_tracks": sum(0 in resource.skills for resource in yard.resources),
        "staff": len(staff),
        "locomotives": sum(resource.type == LOCOMOTIVE for resource in yard.resources),
    }
