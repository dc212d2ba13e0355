"""The requests as arrays, for the searches and the exact model.

A journey is a chain of events: a departure, an arrival, a departure and so on. So departures have even numbers.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.paths.problem.instance import LAST_STEP, Journey, Requests, Span, Track, turns
from sweep.api import InputError

Array = NDArray[Any]
REFUSED = -1  # every time of a journey that does not run
_MOST_RIVALS = 5_000_000


def _integers(*names: str) -> list[tuple[str, type]]:
    return [(name, np.int64) for name in names]


_EVENT = np.dtype(
    [
        *_integers("journey", "earliest", "latest", "least", "most"),  # least and most: since the event before
        *_integers("place", "room", "first_rival", "end_rival", "ideal"),  # a departure's track; an arrival's station
        ("early", np.float64),
        ("late", np.float64),
    ]
)
_JOURNEY = np.dtype(
    [*_integers("first", "end", "possible", "mandatory"), ("profit", np.float64), ("worth", np.float64)]
)
NO_LIMIT = 4 * LAST_STEP
_RIVAL = np.dtype(
    _integers(
        "event",
        "ahead",  # the headway if the rival is ahead
        "behind",
        "most_ahead",  # the longest headway
        "most_behind",
        "keeps_order",  # whether the first to leave must also be the first to arrive
        "is_opposite",  # it comes the other way on a single track, and the headways do not apply
    )
)


class Problem(NamedTuple):
    journeys: Array  # `worth` is the profit, and for a mandatory one more than all else can earn
    events: Array
    rivals: Array  # events that may want the same track, or an inner track of the same station, at the same time


def problem_of(requests: Requests, with_rivals: bool = True) -> Problem:
    tracks = {track[:2]: number for number, track in enumerate(requests.tracks)}
    rows = [_events(requests, tracks, number) for number in range(len(requests.journeys))]
    events = np.array([event for chain in rows for event in chain], _EVENT)
    journeys = np.zeros(len(rows), _JOURNEY)
    journeys["end"] = np.cumsum([len(chain) for chain in rows])
    journeys["first"][1:] = journeys["end"][:-1]
    for journey, request in zip(journeys, requests.journeys, strict=True):
        journey["profit"] = request.profit
        journey["mandatory"] = request.mandatory
        journey["possible"] = _tighten(events[journey["first"] : journey["end"]])
    worst = penalties(events, events["earliest"]) + penalties(events, events["latest"])
    journeys["worth"] = journeys["profit"] + journeys["mandatory"] * (1 + journeys["profit"].sum() + worst.sum())
    return Problem(journeys, events, _rivals(requests, journeys, events) if with_rivals else np.zeros(0, _RIVAL))


def penalties(events: Array, times: Array) -> Array:
    return np.maximum(events["early"] * (events["ideal"] - times), events["late"] * (times - events["ideal"]))


def _running(track: Track, journey: Journey, stops_before: bool, stops_after: bool) -> Span:
    running = track.running[journey.type]
    assert running
    least = running[2 * (not stops_before) + (not stops_after)]
    return least, least + running.supplement


def _events(requests: Requests, tracks: dict[tuple[int, int], int], number: int) -> list[tuple[Any, ...]]:
    journey = requests.journeys[number]
    rows = []
    calls = journey.calls
    kind = requests.types[journey.type]
    for index, (here, there) in enumerate(pairwise(calls)):
        activity = (0, 0) if not index else kind.dwell if here.stops else kind.passing
        if index and turns(requests.stations[here.station], calls[index - 1].station, there.station):
            activity = kind.turnaround
        track = tracks[here.station, there.station]
        room = requests.stations[there.station].inner_tracks
        running = _running(requests.tracks[track], journey, here.stops, there.stops)
        for wish, span, place in ((here.departure, activity, track), (there.arrival, running, there.station)):
            rates = [rate * requests.step * (wish.ideal is not None) for rate in journey[4:6]]
            rows.append((number, wish.earliest, wish.latest, *span, place, room, 0, 0, wish.ideal or 0, *rates))
    return rows


def _tighten(chain: Array) -> bool:
    """Narrows each window to the times that the whole journey can keep, and says whether there are any."""
    pairs = list(pairwise(chain))
    for before, after in pairs:
        after["earliest"] = max(after["earliest"], before["earliest"] + after["least"])
        after["latest"] = min(after["latest"], before["latest"] + after["most"])
    for before, after in reversed(pairs):
        before["earliest"] = max(before["earliest"], after["earliest"] - after["most"])
        before["latest"] = min(before["latest"], after["latest"] - after["least"])
    return bool((chain["earliest"] <= chain["latest"]).all())


def sharing(journeys: Array, events: Array) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
    """The departures on to each track, and the arrivals that need an inner track of each station."""
    tracks = defaultdict[int, list[int]](list)
    stations = defaultdict[int, list[int]](list)
    for journey in journeys[journeys["possible"] > 0]:
        for event in range(journey["first"], journey["end"] - 1):
            (stations if event % 2 else tracks)[int(events["place"][event])].append(event)
    return tracks, stations


def _rivals(requests: Requests, journeys: Array, events: Array) -> Array:
    found = [np.zeros(0, _RIVAL)]
    count = 0
    tracks, stations = sharing(journeys, events)
    types = np.array([journey.type for journey in requests.journeys])[events["journey"]]
    lists = itertools.chain(
        *(_on_track(requests, events, types, tracks, track) for track in list(tracks)),
        *(_in_station(events, np.array(arrivals)) for arrivals in stations.values()),
    )
    for event, rivals in lists:
        events["first_rival"][event] = count
        count += len(rivals)
        events["end_rival"][event] = count
        found.append(rivals)
        if count > _MOST_RIVALS:
            raise InputError(f"Over {_MOST_RIVALS:,} pairs of trains could meet. Narrow the time windows.")
    return np.concatenate(found)


def _could_meet(events: Array, event: int, group: Array, reach: int = 0) -> Array:
    """Those of other journeys that could hold a place at the same time, or take it within `reach` of each other."""
    earliest = events["earliest"]
    latest = events["latest"]
    ends = np.maximum(latest[group + 1], latest[group] + reach)
    is_near = (earliest[group] <= max(latest[event + 1], latest[event] + reach)) & (earliest[event] <= ends)
    others = group[is_near & (events["journey"][group] != events["journey"][event])]
    rivals = np.zeros(len(others), _RIVAL)
    rivals["event"] = others
    return rivals


def _in_station(events: Array, arrivals: Array) -> Iterator[tuple[int, Array]]:
    return ((event, _could_meet(events, event, arrivals)) for event in arrivals)


def _on_track(
    requests: Requests, events: Array, types: Array, departures: Mapping[int, list[int]], number: int
) -> Iterator[tuple[int, Array]]:
    track = requests.tracks[number]
    least = np.array(track.headways)
    most = np.full_like(least, NO_LIMIT)
    for limit in requests.most_headways:
        if limit[:2] == track[:2]:
            most[limit.ahead, limit.behind] = limit.most
    reach = NO_LIMIT if (most < NO_LIMIT).any() else least.max()
    back = [other for other in departures if requests.tracks[other][:2] == (track.destination, track.origin)]
    opposite = np.array(departures[back[0]] if back and track[:2] in requests.single_tracks else [], int)
    group = np.array(departures[number])
    for event in group:
        rivals = _could_meet(events, event, group, reach)
        theirs = types[rivals["event"]]
        rivals["ahead"] = least[theirs, types[event]]
        rivals["behind"] = least[types[event], theirs]
        rivals["most_ahead"] = most[theirs, types[event]]
        rivals["most_behind"] = most[types[event], theirs]
        rivals["keeps_order"] = not requests.overtaking
        oncoming = _could_meet(events, event, opposite)
        oncoming["is_opposite"] = True
        yield event, np.concatenate([rivals, oncoming])
