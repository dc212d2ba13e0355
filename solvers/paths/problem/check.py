"""The checker: each journey on its own, and then every pair that shares a track or an inner track."""

from collections import defaultdict
from itertools import combinations, product
from typing import Any

from solvers.base.checking import checker, require_label
from solvers.paths.problem.instance import Journey, Requests, Track, Wish, turns
from sweep.api import Violation


@checker
def check_plan(requests: Requests, plan: Any) -> float:
    trips = defaultdict[Any, list[Any]](list)
    stays = defaultdict[Any, list[Any]](list)
    profit = 0.0
    for journey, entry in zip(requests.journeys, plan["journeys"], strict=True):
        require_label(entry, "id", journey.name)
        if entry["calls"] is not None:
            profit += _follow(requests, journey, entry["calls"], trips, stays)
        elif journey.mandatory:
            raise Violation(f"{journey.name} is mandatory, and does not run")
    for track, users in trips.items():
        _check_track(requests, track, sorted(users, key=lambda one: one[:2]))
        if track[:2] in requests.single_tracks:
            opposite = [
                trip for other in trips if other[:2] == (track.destination, track.origin) for trip in trips[other]
            ]
            for (left, arrived, one), (leaves, arrives, other) in product(users, opposite):
                if one is not other and left <= arrives and leaves <= arrived:
                    raise Violation(f"{one.name} and {other.name} meet after {requests.stations[track.origin].name}")
    for (station, number), users in stays.items():
        for (_, left, one), (arrives, _, other) in combinations(sorted(users), 2):
            if arrives <= left:
                raise Violation(f"{one} and {other} are both on inner track {number} of {station}")
    return profit


def _check_track(requests: Requests, track: Track, trips: list[Any]) -> None:
    """The trips are in the order of their departures."""
    where = f"after {requests.stations[track.origin].name}"
    most = {limit[2:4]: limit.most for limit in requests.most_headways if limit[:2] == track[:2]}
    for (left, arrived, ahead), (leaves, arrives, behind) in combinations(trips, 2):
        if ahead is behind:
            continue
        if leaves - left < track.headways[ahead.type][behind.type]:
            raise Violation(f"{behind.name} follows {ahead.name} too closely {where}")
        if leaves - left > most.get((ahead.type, behind.type), leaves - left):
            raise Violation(f"{behind.name} is too far behind {ahead.name} {where}")
        if arrives <= arrived and not requests.overtaking:
            raise Violation(f"{behind.name} catches up with {ahead.name} {where}")


def _follow(requests: Requests, journey: Journey, entries: Any, trips: Any, stays: Any) -> float:
    calls = journey.calls
    kind = requests.types[journey.type]
    profit = journey.profit
    left = 0
    for index, (call, entry) in enumerate(zip(calls, entries, strict=True)):
        station = requests.stations[call.station]
        where = f"{journey.name} at {station.name}"
        if index:
            before = calls[index - 1]
            arrival, penalty = _time(requests, journey, call.arrival, entry["arrival"], where)
            track = next(
                one for one in requests.tracks if (one.origin, one.destination) == (before.station, call.station)
            )
            running: Any = track.running[journey.type]
            least = getattr(running, "_".join("stop" if end.stops else "pass" for end in (before, call)))
            if not least <= arrival - left <= least + running.supplement:
                raise Violation(f"{where} has run for {(arrival - left) * requests.step:g} minutes")
            trips[track].append((left, arrival, journey))
            profit -= penalty
        if index < len(calls) - 1:
            left, penalty = _time(requests, journey, call.departure, entry["departure"], where)
            profit -= penalty
        require_label(entry, "station", station.name)
        require_label(entry, "clock", requests.clock(left if index < len(calls) - 1 else arrival))
        if 0 < index < len(calls) - 1:
            turning = turns(station, before.station, calls[index + 1].station)
            least, most = kind.turnaround if turning else kind.dwell if call.stops else kind.passing
            if not least <= left - arrival <= most:
                raise Violation(f"{where} stays for {(left - arrival) * requests.step:g} minutes")
            if entry["inner_track"] not in range(1, station.inner_tracks + 1):
                raise Violation(f"{where} is on an inner track that does not exist")
            stays[station.name, entry["inner_track"]].append((arrival, left, journey.name))
    return profit


def _time(requests: Requests, journey: Journey, wish: Wish, minutes: float, where: str) -> tuple[int, float]:
    """In steps, with its penalty."""
    time = round(minutes / requests.step)
    if abs(minutes / requests.step - time) > 1e-6 or not wish.earliest <= time <= wish.latest:
        raise Violation(f"{where} has a time that is outside its window, or between two steps")
    late = 0 if wish.ideal is None else (time - wish.ideal) * requests.step
    return time, late * journey.late_penalty if late > 0 else -late * journey.early_penalty
