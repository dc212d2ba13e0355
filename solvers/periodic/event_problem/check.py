"""The checker: tests each activity's bounds, and routes the passengers by Dijkstra's method in plain Python."""

import heapq
import math
from collections import defaultdict
from typing import Any

from solvers.base.checking import checker
from solvers.periodic.event_problem.instance import EventNetwork, Type
from sweep.api import Violation


@checker
def check_timetable(network: EventNetwork, plan: Any) -> float:
    """The passengers' total travel time, with the change penalty."""
    times = _times(network, plan)
    activities = network.activities
    onward = defaultdict[int, list[tuple[int, int]]](list)
    columns = activities.ids, activities.types, activities.tails, activities.heads, activities.lower, activities.upper
    for number, kind, tail, head, lower, upper in zip(*(column.tolist() for column in columns), strict=True):
        duration = lower + (times[head] - times[tail] - lower) % network.period
        if duration > upper:
            raise Violation(f"activity {number} lasts {duration}, outside {lower} to {upper}")
        if kind in (Type.DRIVE, Type.WAIT):
            onward[tail].append((head, duration))
        elif kind == Type.CHANGE:
            onward[tail].append((head, duration + network.change_penalty))
    places = list(zip(network.events.stops.tolist(), network.events.departs.tolist(), strict=True))
    total = 0.0
    for origin, passengers in enumerate(network.demand.tolist()):
        if any(passengers):
            reached = _reached(origin, places, onward)
            total += math.fsum(count * reached[stop] for stop, count in enumerate(passengers) if count)
    return total


def _times(network: EventNetwork, plan: Any) -> list[int]:
    ids = network.events.ids.tolist()
    pairs = plan["timetable"]
    if sorted(event for event, _ in pairs) != ids:
        raise Violation("the timetable must list each event once")
    for event, time in pairs:
        if time not in range(network.period):
            raise Violation(f"event {event} is at {time}, which is no integer from 0 to {network.period - 1}")
    return [int(time) for _, time in sorted(pairs)]


def _reached(origin: int, places: list[tuple[int, bool]], onward: dict[int, list[tuple[int, int]]]) -> dict[int, int]:
    """The length of the shortest journey to each stop."""
    queue = [(0, event) for event, place in enumerate(places) if place == (origin, True)]
    best = {event: 0 for _, event in queue}
    reached: dict[int, int] = {}
    while queue:
        length, event = heapq.heappop(queue)
        if length > best[event]:
            continue
        stop, departs = places[event]
        if not departs:
            reached.setdefault(stop, length)
        for head, duration in onward.get(event, ()):
            if length + duration < best.get(head, math.inf):
                best[head] = length + duration
                heapq.heappush(queue, (length + duration, head))
    return reached
