"""The paper's generator, and writing an instance in the published format."""

import math
import random
import re
from pathlib import Path
from typing import NamedTuple

from solvers.yard.problem.instance import (
    INFRASTRUCTURE,
    LOCOMOTIVE,
    SKILLS,
    STAFF,
    Block,
    Request,
    Resource,
    Train,
    Yard,
)
from sweep.api import InputError
from sweep.messages.errors import suggest

NAMES = "CY-<trains>[-<factor><value>]..., such as CY-5 or CY-10-dest5-skills2-s3"


class _Factor(NamedTuple):
    default: int
    least: int
    most: int


_FACTORS = {
    "dest": _Factor(2, 1, 100),
    "complex": _Factor(50, 0, 100),  # per cent of trains with SPC or PUL (η)
    "fill": _Factor(75, 10, 100),  # per cent of a train's capacity that its largest blocks would fill (ζ)
    "skills": _Factor(1, 0, 2),  # α
    "size": _Factor(2, 1, 20),  # times 2, 8 and 4 tracks
    "staff": _Factor(3, 1, 50),  # for each of the four skills
    "locos": _Factor(2, 1, 50),  # for each of the two
    "overlap": _Factor(0, 0, 1),  # 1: arrivals and departures overlap, as in the paper's I2
    "s": _Factor(0, 0, 10**9),
}
_MOST_TRAINS = 500
_CAPACITY = 40
_BLOCKS_A_TRAIN = 4
_END_OF_DAY = 1440
_DURATIONS = {
    "ARR": 5,
    "UNC": 30,
    "SPC": 20,
    "HUM": 15,
    "SCL": 1,
    "COU": 30,
    "PUL": 25,
    "INS": 60,
    "BRC": 10,
    "DEP": 5,
}
_NEEDS = {
    "ARR": ["receiving_track"],
    "UNC": ["uncoupling"],
    "SPC": ["brake_check", "locomotive"],
    "HUM": ["receiving_track", "hump", "humping_locomotive"],
    "SCL": ["classification_track"],
    "COU": ["coupling"],
    "PUL": ["classification_track", "departing_track", "brake_check", "locomotive"],
    "INS": ["inspection"],
    "BRC": ["brake_check"],
}
# The paper gives no transition times. Ours follow from the bowl in which each process begins and ends.
_BOWLS = {
    "UNC": (0, 0),
    "SPC": (0, 1),
    "HUM": (0, 0),
    "COU": (1, 1),
    "PUL": (1, 2),
    "INS": (2, 2),
    "BRC": (2, 2),
}
_MINUTES = {STAFF: (5, 15, 25), LOCOMOTIVE: (10, 15, 20)}  # by the number of bowls between


def generate_yard(name: str) -> Yard | None:
    if not (match := re.fullmatch(r"cy-(\d{1,9})((?:-[a-z]+\d{1,10})*)", name.casefold())):
        return None
    count = int(match[1])
    factors = _factors(name, match[2])
    if not factors["dest"] <= count <= _MOST_TRAINS:
        raise InputError(
            f"{name} needs from {factors['dest']} trains, one a destination, to {_MOST_TRAINS}. "
            "Change the count or dest."
        )
    rng = random.Random(f"CY-{count}-{factors['s']}")

    def draw(low: int, high: int) -> int:
        return low + int(rng.random() * (high - low + 1))  # unlike randint, the same in every Python

    last_arrival, first_departure = (810, 610) if factors["overlap"] else (610, 810)
    trains = [Train(i, True, 1, _CAPACITY, draw(10, last_arrival)) for i in range(count)]
    trains += [
        Train(count + i, False, 1 + i % factors["dest"], _CAPACITY, draw(first_departure, 1410)) for i in range(count)
    ]
    most_cars = factors["fill"] * _CAPACITY // (100 * _BLOCKS_A_TRAIN)
    blocks = [
        Block(draw(1, factors["dest"]), i, draw(1, most_cars)) for i in range(count) for _ in range(_BLOCKS_A_TRAIN)
    ]
    requests: list[Request] = []
    for train in trains:
        is_complex = train.id % count >= count - math.ceil(count * factors["complex"] / 100)
        for kind, earliest, latest in _windows(train, is_complex):
            for skill in _NEEDS.get(kind, ["departing_track" if is_complex else "classification_track"]):
                requests.append(
                    Request(len(requests), kind, train.id, _DURATIONS[kind], earliest, latest, SKILLS.index(skill))
                )
    transitions = {
        kind: {
            before: {after: minutes[abs(_BOWLS[before][1] - _BOWLS[after][0])] for after in _BOWLS} for before in _BOWLS
        }
        for kind, minutes in _MINUTES.items()
    }
    return Yard(tuple(trains), tuple(blocks), tuple(requests), _resources(factors), transitions)


def _factors(name: str, text: str) -> dict[str, int]:
    factors = {key: factor.default for key, factor in _FACTORS.items()}
    for key, value in re.findall(r"([a-z]+)(\d+)", text):
        if key not in _FACTORS:
            raise InputError(f"{name}: {key} is not a factor of the generator. {suggest(key, _FACTORS)}")
        if not _FACTORS[key].least <= int(value) <= _FACTORS[key].most:
            raise InputError(
                f"{name}: {key} is {value}, but must be from {_FACTORS[key].least} to {_FACTORS[key].most}."
            )
        factors[key] = int(value)
    return factors


def _windows(train: Train, is_complex: bool) -> list[tuple[str, int, int]]:
    """By the critical path through the train's own processes."""
    if train.inbound:
        ready = train.time + _DURATIONS["ARR"]
        middle = [(kind, ready, _END_OF_DAY - _DURATIONS[kind]) for kind in ("UNC", "SPC")[: 1 + is_complex]]
        return [("ARR", train.time, train.time), *middle, ("HUM", ready + _DURATIONS["UNC"], _END_OF_DAY)]
    kinds = ["SCL", "COU", *["PUL"] * is_complex, "INS", "BRC"]
    durations = [_DURATIONS[kind] for kind in kinds]
    windows = [(kind, 1 + sum(durations[:i]), train.time - sum(durations[i:])) for i, kind in enumerate(kinds)]
    return [*windows, ("DEP", train.time, train.time)]


def _resources(factors: dict[str, int]) -> tuple[Resource, ...]:
    size = factors["size"]
    level = factors["skills"]
    locomotives = [{8}, {9}] if level == 0 else [{8, 9}] * 2
    staff = ([{4}, {5}, {6}, {7}], [{4, 5}, {4, 5}, {4, 5, 6}, {6, 7}], [{4, 5, 6, 7}] * 4)[level]
    kinds = [
        (INFRASTRUCTURE, {skill}) for skill, count in enumerate((2 * size, 8 * size, 4 * size, 1)) for _ in range(count)
    ]
    kinds += [(LOCOMOTIVE, skills) for skills in locomotives for _ in range(factors["locos"])]
    kinds += [(STAFF, skills) for skills in staff for _ in range(factors["staff"])]
    return tuple(Resource(i, kind, frozenset(skills)) for i, (kind, skills) in enumerate(kinds))


def write_yard(yard: Yard, folder: Path, name: str) -> Path:
    trains = [
        f"{t.id},{t.destination},{t.capacity},{t.time * t.inbound},{t.time * (not t.inbound)},{int(t.inbound)}"
        for t in yard.trains
    ]
    requests = [
        f"{r.id:4} {r.kind:>5} duration {r.duration:4} train {r.train:3} eb {r.earliest:5} lb {r.latest:5} needs  "
        f"{SKILLS[r.skill]}"
        for r in yard.requests
    ]
    depot = f"{len(requests):4} Depot duration    0 train {len(trains):3} eb     0 lb {_END_OF_DAY:5} needs"
    transitions = []
    for kind, table in yard.transitions.items():
        transitions.append(",".join([f"{'Staff' if kind == STAFF else 'Locomotive'} transition times", *table]))
        transitions += [
            ",".join([before, *(str(row.get(after, "-")) for after in table)]) for before, row in table.items()
        ]
    files = {
        f"Trains/trains{name}.csv": ["Id,dest,cap,arr,dep,inb", *trains],
        f"Blocks/blocks{name}.csv": [
            "dest,inb train,nb rc",
            *(f"{b.destination},{b.train},{b.cars}" for b in yard.blocks),
        ],
        f"ListsOfRequests/opList{name}.txt": [*requests, depot],
        f"Resources/resources{name}.csv": [
            "Id,RType,Skill",
            *(",".join(map(str, [r.id, r.type, *sorted(r.skills)])) for r in yard.resources),
        ],
        "transitionTimes.csv": transitions,
    }
    for file, lines in files.items():
        (folder / file).parent.mkdir(exist_ok=True)
        (folder / file).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder / next(iter(files))
