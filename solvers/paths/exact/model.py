"""The paper's integer programme in HiGHS: a time for each event, and an order for each pair that could conflict."""

import math
from collections.abc import Collection

import numpy as np

from solvers.mip.highs import Programme, roundings
from solvers.paths.arrays.events import REFUSED, Array, Problem
from solvers.paths.problem.instance import Requests

_PROOF_NODES = 2000
_MOST_EXPLAINED = 40
Gap = tuple[int, int, int]  # an event, another, and the least time from the one to the other


class PairModel:
    def __init__(self, problem: Problem, wanted: Collection[int], seed: int = 0) -> None:
        self.programme = Programme(seed)
        self._events = problem.events
        # By event.
        self._times = dict[int, int]()
        self._runs = dict[int, int]()
        for number in wanted:
            if problem.journeys["possible"][number]:
                self._add_journey(problem.journeys[number])
        for index in self._times:
            event = self._events[index]
            rivals = [
                one for one in problem.rivals[event["first_rival"] : event["end_rival"]] if one["event"] in self._times
            ]
            if index % 2:
                self._keep_room(index, [int(rival["event"]) for rival in rivals], event["room"])
                continue
            for rival in rivals:
                if rival["event"] < index:
                    self._keep_apart(index, rival)

    def _add_journey(self, journey: np.void) -> None:
        variable = self.programme.variable
        require = self.programme.require
        runs = variable(journey["mandatory"], 1, -journey["profit"])
        for index in range(journey["first"], journey["end"]):
            event = self._events[index]
            time = variable(0, event["latest"] - event["earliest"], integer=False)  # since its earliest
            self._times[index] = time
            self._runs[index] = runs
            if index > journey["first"]:
                shift = event["earliest"] - self._events[index - 1]["earliest"]
                require([(time, 1), (self._times[index - 1], -1)], event["least"] - shift, event["most"] - shift)
            # A refused journey stays at its earliest times, and pays nothing for them.
            require([(time, 1), (runs, event["earliest"] - event["latest"])], at_most=0)
            if event["early"] or event["late"]:
                penalty = variable(0, math.inf, 1, integer=False)
                for rate in (-event["early"], event["late"]):
                    require(
                        [(penalty, 1), (time, -rate), (runs, rate * (event["ideal"] - event["earliest"]))], at_least=0
                    )

    def _choice(self, *gaps: Gap) -> list[tuple[int, float]]:
        """A binary that enforces these gaps, as a sum that is empty if they cannot be kept."""
        earliest = self._events["earliest"]
        latest = self._events["latest"]
        if any(latest[after] - earliest[before] < least for before, after, least in gaps):
            return []
        chosen = self.programme.variable()
        for before, after, least in gaps:
            if (short := least + latest[before] - earliest[after]) > 0:
                terms = [(self._times[after], 1), (self._times[before], -1), (chosen, -short)]
                self.programme.require(terms, at_least=earliest[before] - latest[before])
        return [(chosen, -1)]

    def _keep_apart(self, one: int, rival: np.void) -> None:
        def in_order(first: int, second: int, least: int, most: int) -> list[tuple[int, float]]:
            if rival["is_opposite"]:
                return self._choice((first + 1, second, 1))
            arrivals = [(first + 1, second + 1, 1)] if rival["keeps_order"] else []
            return self._choice((first, second, least), *arrivals, (second, first, -most))

        other = int(rival["event"])
        follows = in_order(other, one, rival["ahead"], rival["most_ahead"])
        leads = in_order(one, other, rival["behind"], rival["most_behind"])
        self.programme.require([(self._runs[one], 1), (self._runs[other], 1), *follows, *leads], at_most=1)

    def _keep_room(self, arrival: int, others: list[int], room: int) -> None:
        """When a train comes, all but a few of the others have left, or are still to come."""
        if len(others) >= room:
            terms = [(self._runs[arrival], len(others) - room + 1.0)]
            for other in others:
                away = [*self._choice((other + 1, arrival, 1)), *self._choice((arrival, other, 1))]
                present = self.programme.variable(integer=False)
                self.programme.require([(self._runs[other], 1), *away, (present, -1)], at_most=0)
                terms.append((present, 1))
            self.programme.require(terms, at_most=len(others))

    def times(self) -> Array:
        values = self.programme.values()
        times = np.full(len(self._events), REFUSED)
        (rounded,) = roundings(values, 1)
        for event, time in self._times.items():
            if values[self._runs[event]] > 0.5:
                times[event] = self._events["earliest"][event] + rounded[time]
        return times


def prove_impossible(requests: Requests, problem: Problem) -> tuple[bool | None, str]:
    """Whether the mandatory journeys cannot all run, or None if that stays open; and if they cannot, which."""

    def impossible(numbers: Collection[int]) -> bool | None:
        programme = PairModel(problem, numbers).programme
        programme.set("mip_max_nodes", _PROOF_NODES)
        programme.set("mip_abs_gap", math.inf)
        programme.solve()
        return True if programme.infeasible else False if programme.has_solution else None

    culprits = np.flatnonzero(problem.journeys["mandatory"]).tolist()
    for number in culprits:
        if not problem.journeys["possible"][number]:
            name = requests.journeys[number].name
            return True, f"The mandatory journey {name} cannot keep its own time windows. Widen them."
    if not (proven := impossible(culprits)):
        return proven, ""
    for number in culprits[::-1] if len(culprits) <= _MOST_EXPLAINED else ():
        if impossible(fewer := [other for other in culprits if other != number]):
            culprits = fewer
    names = ", ".join(requests.journeys[number].name for number in culprits)
    return True, f"These mandatory journeys cannot all run: {names}. Widen their time windows, or make one optional."
