"""A synthetic network of the paper's size, and tiny ones that can be solved exactly."""

import random
import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from solvers.periodic.problem.instance import Call, Line, Network, Segment, Station, ends_of
from sweep.api import InputError

NAMES = (
    "NET[-hub<headway there>][-hw<headway>][-sib<sibling spacing>][-sym<symmetry gap>][-dwell<longest>][-s<seed>], "
    "in minutes, such as NET-hw3.5; or NET-tiny[-s<seed>]"
)
_DEFAULTS = {"hub": 3, "hw": 3, "sib": 15, "sym": 1.5, "dwell": 3}
_NAME = re.compile("NET" + "".join(rf"(?:-{key}(\d\d?(?:\.\d)?))?" for key in _DEFAULTS) + r"(?:-s(\d{1,9}))?", re.I)
_TINY = re.compile(r"NET-tiny(?:-s(\d{1,9}))?", re.I)

# Station 0 is the hub. Three corridors leave it, and two branches are single.
_TRUNK = [0, 1, 2, 3, 4, 5]
_NEW = [0, 29, 30]
_COAST = [0, *range(36, 43)]
_NORTH = [*_TRUNK, 6, 7, 8, 9]
_NORTH_END = [*range(10, 16)]
_MIDDLE = [*_TRUNK, 16, 17, 18]
_WEST = [19, 20, 21, 22]
_SOUTH = [23, 24, 25, 26, 27, 28]
_BRANCH = [31, 32, 33, 34, 35, 24]
_TOWNS = {0: 30, 3: 4, 5: 8, 9: 4, 15: 2, 18: 4, 20: 4, 22: 8, 24: 4, 28: 3, 30: 3, 39: 3, 42: 4}
# Route, stations passed, and trains an hour, or 0 for one at rush hour towards the hub.
_LINES: tuple[tuple[list[int], set[int], int], ...] = (
    (_NORTH + _NORTH_END, {2, 4, 6}, 1),
    (_NORTH + _NORTH_END, {2, 4, 7}, 1),
    (_NORTH, set(), 1),
    (_NORTH, {1, 2, 4, 6, 8}, 0),
    (_MIDDLE + _WEST, {1, 2, 4, 16, 17, 19}, 1),
    (_MIDDLE + _WEST, {2, 4, 16}, 1),
    (_MIDDLE + _WEST, {2, 4, 17}, 1),
    (_MIDDLE + _SOUTH[:2], set(), 1),
    (_MIDDLE + _SOUTH, {1, 2, 4, 16, 17, 23}, 0),
    ([*_NEW, 18, *_WEST], {29, 30, 19, 21}, 1),
    ([*_NEW, 18, *_SOUTH], {29}, 1),
    (_NEW + _BRANCH, set(), 1),
    (_COAST, set(), 2),
    (_COAST, {36, 37, 40}, 1),
    (_COAST, {36, 38, 40, 41}, 0),
)
_SIBLINGS = ((0, 1), (5, 6), (9, 10))


def generate_network(name: str) -> Network | None:
    if tiny := _TINY.fullmatch(name):
        return _tiny(random.Random(f"NET tiny {int(tiny[1] or 0)}"))
    if not (match := _NAME.fullmatch(name)):
        return None
    steps = [2 * float(given or default) for given, default in zip(match.groups(), _DEFAULTS.values(), strict=False)]
    if any(step % 1 for step in steps) or min(steps[:2]) < 1 or steps[4] < 4:
        raise InputError(f"{name} cannot be generated. Use half minutes, headways above 0, and a dwell of 2 or more.")
    return _regional(random.Random(f"NET {int(match[6] or 0)}"), *map(int, steps))


def _between(rng: random.Random, low: int, high: int) -> int:
    return low + int(rng.random() * (high - low + 1))


def _regional(rng: random.Random, hub: int, headway: int, spacing: int, gap: int, dwell: int) -> Network:
    single = {ends_of(*link) for way in ([9, *_NORTH_END], [30, *_BRANCH]) for link in pairwise(way)}
    links = sorted({ends_of(*link) for route, _, _ in _LINES for link in pairwise(route)})
    runs = {link: _between(rng, 5, 8) if link in single or link[1] <= 5 else _between(rng, 7, 14) for link in links}
    least = [2 if station in _TOWNS or station in _NORTH_END + _BRANCH else 1 for station in range(43)]
    lines = []
    for number, (route, passed, frequency) in enumerate(_LINES):
        calls = _calls(route if frequency else route[::-1], passed, runs, [(time, dwell) for time in least])
        # Gradients make some runs longer one way.
        calls = [call._replace(run_back=call.run + bool(call.run and rng.random() < 0.1)) for call in calls]
        lines.append(Line(f"L{number + 1}", frequency or 1, not frequency, tuple(calls)))
    sizes = np.array([_TOWNS.get(station, 0.6) * (0.5 + rng.random()) for station in range(43)])
    demand = np.ceil(4 * np.outer(sizes, sizes) * [[0.5 + rng.random() for _ in sizes] for _ in sizes])
    demand[0] *= 2
    demand[:, 0] *= 5  # it is the morning
    np.fill_diagonal(demand, 0)
    return Network(
        stations=tuple(Station(f"S{index + 1}", 10, headway if index else max(hub, headway), 6) for index in range(43)),
        segments=tuple(Segment(link, 1 if link in single else 4 if link in ((3, 4), (4, 5)) else 2) for link in links),
        lines=tuple(lines),
        siblings=_SIBLINGS,
        sibling_spacing=spacing,
        symmetry_gap=gap,
        period=120,
        step=0.5,
        demand=demand,
    )


def _calls(
    route: Sequence[int], passed: Collection[int], runs: dict[tuple[int, int], int], dwells: Sequence[tuple[int, int]]
) -> list[Call]:
    """Braking for a stop takes a step."""
    times = [0, *(runs[ends_of(*link)] + (link[1] not in passed) for link in pairwise(route))]
    return [
        Call(station, station not in passed, *((0, 0) if station in passed else dwells[station]), run, run)
        for station, run in zip(route, times, strict=True)
    ]


def _tiny(rng: random.Random) -> Network:
    """A tree of seven stations with one single track, and four lines in a period of 20 minutes."""
    routes = ([0, 1, 2, 3], [4, 1, 2, 5], [0, 1, 2], [5, 6])
    links = sorted({ends_of(*link) for route in routes for link in pairwise(route)})
    runs = {link: _between(rng, 1, 3) for link in links}
    lines = [
        Line(
            f"L{number + 1}",
            1 + (number == 3),
            False,
            tuple(_calls(route, {1} if number == 2 else (), runs, [(1, 3)] * 7)),
        )
        for number, route in enumerate(routes)
    ]
    demand = np.array([[_between(rng, 1, 40) * (origin != end) for end in range(7)] for origin in range(7)], float)
    return Network(
        stations=tuple(Station(f"S{index + 1}", 2, 3, 1) for index in range(7)),
        segments=tuple(Segment(link, 1 if link == (2, 3) else 2) for link in links),
        lines=tuple(lines),
        siblings=((0, 2),),
        sibling_spacing=6,
        symmetry_gap=1,
        period=20,
        step=1.0,
        demand=demand,
    )
