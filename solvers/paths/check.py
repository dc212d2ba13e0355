"""The checker: each journey on its own, and then every pair that shares a track or an inner track."""

from collections import defaultdict
from itertools import combinations
from typing import Any

from solvers.paths.instance import Journey, Requests, Wish, turns
from sweep.api import Violation


def check_plan(requests: Requests, plan: Any) -> float:
    trips, stays, profit = defaultdict[Any, list[Any]](list), defaultdict[Any, list[Any]](list), 0.0
    try:
        for journey, entry in zip(requests.journeys, plan["journeys"], strict=True):
            if entry["calls"] is not None:
                profit += _follow(requests, journey, entry["calls"], trips, stays)
            elif journey.mandatory:
                raise Violation(f"{journey.name} is mandatory, and does not run")
    except (KeyError, TypeError, ValueError):
        raise Violation("each journey needs its calls, with their times and inner tracks, or null") from None
    for track, users in trips.items():
        for (left, arrived, ahead), (leaves, arrives, behind) in combinations(
            sorted(users, key=lambda one: one[:2]), 2
        ):
            where = f"after {requests.stations[track.origin].name}"
            if ahead is not behind and leaves - left < track.headways[ahead.type][behind.type]:
                raise Violation(f"{behind.name} follows {ahead.name} too closely {where}")
            if arrives <= arrived:
                raise Violation(f"{behind.name} catches up with {ahead.name} {where}")
    for (station, number), users in stays.items():
        for (_, left, one), (arrives, _, other) in combinations(sorted(users), 2):
            if arrives <= left:
                raise Violation(f"{one} and {other} are both on inner track {number} of {station}")
    return profit


def _follow(requests: Requests, journey: Journey, entries: Any, trips: Any, stays: Any) -> float:
    calls, kind, profit, left = journey.calls, requests.types[journey.type], journey.profit, 0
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
