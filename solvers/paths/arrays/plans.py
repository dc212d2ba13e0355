"""From the times of the events to a plan."""

from typing import Any

import numpy as np

from solvers.paths.arrays.events import REFUSED, Array, Problem, penalties, sharing
from solvers.paths.problem.instance import Requests


def inner_tracks(problem: Problem, times: Array) -> Array:
    """For each arrival, in order of time, the first free one. That needs no more than are ever in use at once."""
    chosen = np.zeros(len(times), np.int64)
    for arrivals in sharing(problem.journeys, problem.events)[1].values():
        held_until = list[int]()
        for event in sorted((event for event in arrivals if times[event] != REFUSED), key=times.__getitem__):
            track = next((track for track, until in enumerate(held_until) if until < times[event]), len(held_until))
            held_until[track : track + 1] = [times[event + 1]]
            chosen[event] = track
    return chosen


def metrics_of(problem: Problem, times: Array) -> dict[str, float]:
    running = times[problem.journeys["first"]] != REFUSED
    return {
        "scheduled": int(running.sum()),
        "refused": int((~running).sum()),
        "gross_profit": float(problem.journeys["profit"][running].sum()),
        "penalties": float(penalties(problem.events, times)[times != REFUSED].sum()),
    }


def profit_of(problem: Problem, times: Array) -> float:
    metrics = metrics_of(problem, times)
    return round(metrics["gross_profit"] - metrics["penalties"], 8)


def as_plan(requests: Requests, problem: Problem, times: Array) -> dict[str, Any]:
    tracks = inner_tracks(problem, times).tolist()
    journeys = []
    for request, journey in zip(requests.journeys, problem.journeys, strict=True):
        own = times[journey["first"] : journey["end"]].tolist()
        calls = []
        for index, call in enumerate(request.calls if own[0] != REFUSED else ()):
            entry: dict[str, Any] = {"station": requests.stations[call.station].name}
            for name, event in (("arrival", 2 * index - 1), ("departure", 2 * index)):
                if 0 <= event < len(own):
                    entry |= {name: round(own[event] * requests.step, 9), "clock": requests.clock(own[event])}
            if 0 < index < len(request.calls) - 1:
                entry["inner_track"] = tracks[journey["first"] + 2 * index - 1] + 1
            calls.append(entry)
        journeys.append({"id": request.name, "calls": calls or None})
    return {"journeys": journeys}
