"""The requests as arrays, for the searches and the exact model.

A journey is a chain of events: a departure, an arrival, a departure and so on. So departures have even numbers.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.paths.instance import Journey, Requests, Span, Track, turns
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
_RIVAL = np.dtype(_integers("event", "ahead", "behind"))  # the headways if the rival is ahead, and if it is behind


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
        journey["profit"], journey["mandatory"] = request.profit, request.mandatory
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
    journey, rows = requests.journeys[number], []
    calls, kind = journey.calls, requests.types[journey.type]
    for index, (here, there) in enumerate(pairwise(calls)):
        activity = (0, 0) if not index else kind.dwell if here.stops else kind.passing
        if index and turns(requests.stations[here.station], calls[index - 1].station, there.station):
            activity = kind.turnaround
        track, room = tracks[here.station, there.station], requests.stations[there.station].inner_tracks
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
    tracks, stations = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
    for journey in journeys[journeys["possible"] > 0]:
        for event in range(journey["first"], journey["end"] - 1):
            (stations if event % 2 else tracks)[int(events["place"][event])].append(event)
    return tracks, stations


def _rivals(requests: Requests, journeys: Array, events: Array) -> Array:
    found, count = [np.zeros(0, _RIVAL)], 0
    types = np.array([journey.type for journey in requests.journeys])[events["journey"]]
    for on_track, groups in zip((True, False), sharing(journeys, events), strict=True):
        for place, members in groups.items():
            group = np.array(members)
            headways = np.array(requests.tracks[place].headways) if on_track else np.zeros([len(requests.types)] * 2)
            begins = events["earliest"][group]
            ends = np.maximum(events["latest"][group + 1], events["latest"][group] + headways.max())
            for event, begin, end in zip(group, begins, ends, strict=True):
                others = group[
                    (begins <= end) & (begin <= ends) & (events["journey"][group] != events["journey"][event])
                ]
                rivals = np.zeros(len(others), _RIVAL)
                rivals["event"] = others
                rivals["ahead"], rivals["behind"] = (
                    headways[types[others], types[event]],
                    headways[types[event], types[others]],
                )
                events["first_rival"][event], events["end_rival"][event] = count, count + len(others)
                found.append(rivals)
                if (count := count + len(others)) > _MOST_RIVALS:
                    raise InputError(f"Over {_MOST_RIVALS:,} pairs of trains could meet. Narrow the time windows.")
    return np.concatenate(found)
