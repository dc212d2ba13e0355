"""Synthetic requests on one network of the paper's size: 15 stations, 90 inner tracks, 42 tracks and 3 train types."""

import random
import re
from itertools import pairwise

from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from solvers.paths.problem.instance import Call, Journey, Requests, Running, Station, Track, TrainType, Wish, turns
from sweep.api import InputError

NAMES = "PATHS-<journeys>[-h<minutes over which they start>][-m<mandatory journeys>][-s<seed>], such as PATHS-46"
_NAME = re.compile(r"PATHS-(\d{1,4})(?:-h(\d{1,4}))?(?:-m(\d{1,4}))?(?:-s(\d{1,9}))?", re.I)
# A trunk from north to south, with a branch on either side of it.
_INNER_TRACKS = (8, 2, 12, 2, 10, 2, 8, 6, 3, 6, 8, 6, 3, 6, 8)
_LINKS = {
    **{(0, 1): 14, (1, 2): 16, (2, 3): 18, (3, 4): 12, (4, 5): 15, (5, 6): 17},
    **{(0, 7): 26, (7, 8): 24, (8, 9): 28, (9, 10): 22, (2, 7): 20, (4, 9): 19, (6, 10): 25, (3, 8): 27},
    **{(1, 11): 21, (11, 12): 29, (12, 13): 26, (13, 14): 23, (2, 12): 22, (4, 13): 18, (5, 14): 24},
}  # kilometres
_SIDES = {2: ((1, 7), (3, 12)), 4: ((3, 13), (5, 9))}
_TYPES = (
    TrainType("express", dwell=(2, 5), passing=(0, 0), turnaround=(5, 9)),
    TrainType("regional", dwell=(1, 5), passing=(0, 0), turnaround=(4, 9)),
    TrainType("freight", dwell=(2, 10), passing=(1, 1), turnaround=(10, 16)),
)
_MINUTES_A_KM = (0.35, 0.5, 0.65)
_STOP_SHARE = (0.3, 1, 0.25)
_PROFIT_A_TRIP = (150, 100, 80)
_PENALTY = (8, 5, 2)
_START = 7 * 60


def generate_requests(name: str) -> Requests | None:
    if not (match := _NAME.fullmatch(name)):
        return None
    count = int(match[1])
    mandatory = int(match[3] or 0)
    if not 0 <= mandatory <= count > 0:
        raise InputError(f"{name} cannot be generated. Ask for at least one journey, and no more mandatory ones.")
    horizon = int(match[2] or 2 + 2 * count // 3)
    rng = random.Random(f"PATHS {count} {int(match[4] or 0)}")
    stations = tuple(Station(f"S{index + 1}", room, _SIDES.get(index, ())) for index, room in enumerate(_INNER_TRACKS))
    tracks = {ends: _track(*ends, km) for link, km in _LINKS.items() for ends in (link, link[::-1])}
    # Few requests compete only if they share few routes.
    routes = sorted(_routes(), key=lambda _: rng.random())[: max(1, (count - 4) // 3)]
    journeys = [
        _journey(
            rng, f"J{index + 1}", index < mandatory, routes[int(rng.random() * len(routes))], horizon, stations, tracks
        )
        for index in range(count)
    ]
    return Requests(stations, _TYPES, tuple(tracks.values()), tuple(journeys), 1.0)


def _track(origin: int, destination: int, km: int) -> Track:
    runs = [round(km * pace) for pace in _MINUTES_A_KM]
    running = tuple(Running(run + 2, run + 1, run + 1, run, 1) for run in runs)
    return Track(origin, destination, running, tuple(tuple(3 + max(0, ahead - run) for run in runs) for ahead in runs))


def _routes() -> list[list[int]]:
    """The shortest ways of three trips or more."""
    size = len(_INNER_TRACKS)
    # The small term keeps two ways from being equally long.
    lengths = [km + 2.0**-number for number, km in enumerate(_LINKS.values(), 2)]
    graph = coo_array((lengths, tuple(zip(*_LINKS, strict=True))), (size, size))
    _, before = shortest_path(graph.toarray(), directed=False, return_predecessors=True)
    routes = [[end] for end in range(size) for _ in range(size)]
    for index, route in enumerate(routes):
        while route[-1] != index % size:
            route.append(int(before[index % size, route[-1]]))
    return [route for route in routes if len(route) > 3]


def _journey(
    rng: random.Random,
    name: str,
    mandatory: bool,
    route: list[int],
    horizon: int,
    stations: tuple[Station, ...],
    tracks: dict[tuple[int, int], Track],
) -> Journey:
    kind = int(rng.random() * len(_TYPES))
    time = _START + int(rng.random() * horizon)
    turning = [
        False,
        *(turns(stations[here], a, b) for a, here, b in zip(route, route[1:], route[2:], strict=False)),
        False,
    ]
    stops = [turn or rng.random() < _STOP_SHARE[kind] for turn in turning]
    stops[0] = stops[-1] = True
    calls = [Call(route[0], True, Wish(), Wish(time, time - 4, time + 6))]
    for index, ends in enumerate(pairwise(route), 1):
        running = tracks[ends].running[kind]
        times = _TYPES[kind]
        assert running
        time += running[2 * (not stops[index - 1]) + (not stops[index])]
        if index == len(route) - 1:
            calls.append(Call(ends[1], True, Wish(time, time - 4, time + 10), Wish()))
        else:
            time += (times.turnaround if turning[index] else times.dwell if stops[index] else times.passing)[0]
            calls.append(Call(ends[1], stops[index], Wish(), Wish()))
    profit = round(_PROFIT_A_TRIP[kind] * (len(route) - 1) * (0.7 + 0.6 * rng.random()))
    return Journey(name, kind, float(profit), mandatory, float(_PENALTY[kind]), 1.5 * _PENALTY[kind], tuple(calls))
