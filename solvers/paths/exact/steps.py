"""The integer programme in another form, which has the better bound on many journeys.

A time is a step function, `by(event, t)`, so that a headway can hold for all the trains of a track at once.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from solvers.mip.highs import Programme
from solvers.paths.arrays.events import REFUSED, Array, Problem, penalties, sharing
from solvers.paths.problem.instance import Requests
from sweep.api import InputError

_MOST_VARIABLES = 500_000
Sum = list[tuple[int, float]]


class StepModel:
    def __init__(self, requests: Requests, problem: Problem, seed: int) -> None:
        journeys = problem.journeys
        self._events = problem.events
        self.programme = programme = Programme(seed)
        programme.without_probing()
        self._never = programme.variable(0, 0)
        self._steps = dict[int, list[int]]()
        self._earliest, self._latest = self._events["earliest"].tolist(), self._events["latest"].tolist()
        chosen = self._events[journeys["possible"][self._events["journey"]] > 0]
        if (size := (chosen["latest"] - chosen["earliest"]).sum()) > _MOST_VARIABLES:
            raise InputError(f"This takes {size:,} variables, above {_MOST_VARIABLES:,}. Set formulation=pairs.")
        for journey in journeys[journeys["possible"] > 0]:
            self._add_journey(journey)
        types = [requests.journeys[number].type for number in self._events["journey"]]
        tracks, stations = sharing(journeys, self._events)
        for track, departures in tracks.items():
            self._keep_headways(requests.tracks[track].headways, departures, types)
            for ahead, behind in () if requests.overtaking else permutations(departures, 2):
                self._keep_order(ahead, behind, requests.tracks[track].headways[types[ahead]][types[behind]])
            for event in departures:
                for rival in problem.rivals[self._events["first_rival"][event] : self._events["end_rival"][event]]:
                    self._keep_from(event, rival)
        for station, arrivals in stations.items():
            self._keep_room(arrivals, requests.stations[station].inner_tracks)

    def _by(self, event: int, time: int) -> int:
        steps = self._steps[event]
        return (
            steps[min(time - self._earliest[event], len(steps) - 1)] if time >= self._earliest[event] else self._never
        )

    def _within(self, event: int, first: int, last: int) -> Sum:
        ends = self._by(event, last), self._by(event, first - 1)
        return [] if ends[0] == ends[1] or first > last else [(ends[0], 1), (ends[1], -1)]

    def _window(self, event: int) -> range:
        return range(self._earliest[event], self._latest[event] + 1)

    def _implies(self, one: int, other: int) -> None:
        if one not in (other, self._never):
            self.programme.require([(one, 1), (other, -1)], at_most=0)

    def _add_journey(self, journey: np.void) -> None:
        chain = self._events[journey["first"] : journey["end"]]
        cost = penalties(chain, chain["latest"]).sum() - journey["profit"]
        runs = self.programme.variable(journey["mandatory"], 1, cost)
        for index, event in enumerate(chain, journey["first"]):
            costs = -np.diff(penalties(event, np.array(self._window(index))))
            self._steps[index] = [*(self.programme.variable(cost=cost) for cost in costs), runs]
            for time in self._window(index):
                self._implies(self._by(index, time - 1), self._by(index, time))
            if index > journey["first"]:
                for time in self._window(index):
                    self._implies(self._by(index, time), self._by(index - 1, time - event["least"]))
                for time in self._window(index - 1):
                    self._implies(self._by(index - 1, time), self._by(index, time + event["most"]))

    def _keep_headways(self, headways: Sequence[Sequence[int]], departures: list[int], types: list[int]) -> None:
        rows = set[tuple[tuple[int, float], ...]]()
        owners = self._events["journey"][departures]
        # A train that comes round to a track again needs no headway to itself.
        for group in [departures] if len(set(owners)) == len(owners) else self._pairs(departures):
            for spans in set(_cliques(headways, sorted({types[event] for event in group}))):
                windows = {kind: span for kind, *span in spans}
                members = [(event, *windows[types[event]]) for event in group if types[event] in windows]
                times = {
                    time - at
                    for event, *span in members
                    for time in self._window(event)
                    for at in range(span[0], span[1] + 1)
                }
                for time in times:
                    terms = [
                        term
                        for event, first, last in members
                        for term in self._within(event, time + first, time + last)
                    ]
                    if len(terms) > 2:
                        rows.add(tuple(terms))
        for row in sorted(rows):
            self.programme.require(row, at_most=1)

    def _pairs(self, events: list[int]) -> list[list[int]]:
        owner = self._events["journey"]
        return [[one, other] for one, other in permutations(events, 2) if owner[one] < owner[other]]

    def _keep_order(self, ahead: int, behind: int, headway: int) -> None:
        """No train has left by one time and is still under way at another, between which a second one runs."""
        slowest = self._events[ahead + 1]["most"]
        fastest = self._events[behind + 1]["least"]
        for time in self._window(ahead) if headway + fastest <= slowest else ():
            for later in range(time + headway + fastest, time + slowest + 1):
                inside = self._by(behind + 1, later), self._by(behind, time)
                if inside[0] not in (self._never, inside[1]):
                    around = [(self._by(ahead, time), 1), (self._by(ahead + 1, later - 1), -1)]
                    self.programme.require([*around, (inside[0], 1), (inside[1], -1)], at_most=1)

    def _keep_from(self, event: int, rival: np.void) -> None:
        """A rival is not on a single track when this train leaves, nor does it follow later than it may."""
        other = int(rival["event"])
        for time in self._window(event):
            if rival["is_opposite"]:
                barred = [(self._by(other, time), 1.0), (self._by(other + 1, time - 1), -1)]
            else:
                barred = self._within(other, time + int(rival["most_behind"]) + 1, self._latest[other])
            if barred:
                self.programme.require([*self._within(event, time, time), *barred], at_most=1)

    def _keep_room(self, arrivals: list[int], room: int) -> None:
        for time in sorted({time for event in arrivals for time in self._window(event)}):
            present = [event for event in arrivals if self._earliest[event] <= time <= self._latest[event + 1]]
            if len(present) > room:
                ends = (((self._by(event, time), 1), (self._by(event + 1, time - 1), -1)) for event in present)
                self.programme.require([term for pair in ends for term in pair], at_most=room)

    def times(self) -> Array:
        values = self.programme.values().round()
        times = np.full(len(self._events), REFUSED)
        for event, steps in self._steps.items():
            if values[steps[-1]]:
                times[event] = self._latest[event] + 1 - values[steps].sum()
        return times


def _cliques(headways: Sequence[Sequence[int]], types: list[int]) -> Iterator[tuple[tuple[int, int, int], ...]]:
    """Spans of time, by type, in which only one train can leave. Every pair of departures too close is in one."""
    covered = set[tuple[int, int, int]]()
    pairs = [(one, other) for one in types for other in types]
    for one, other in sorted(pairs, key=lambda pair: pair[0] == pair[1]):
        for gap in reversed(range(headways[one][other])):
            if (one, other, gap) in covered:
                continue
            members = {(one, 0), (other, gap)}
            reach = max(max(row) for row in headways)
            for time in sorted(range(-reach, gap + reach), key=lambda time: abs(2 * time - gap)):
                for kind in types:
                    if all(-headways[kind][was] < time - at < headways[was][kind] for was, at in members):
                        members.add((kind, time))
            covered |= {(a, b, u - t) for a, t in members for b, u in members}
            spans = {kind: [at for was, at in members if was == kind] for kind, _ in sorted(members)}
            yield tuple((kind, min(times), max(times)) for kind, times in spans.items())
