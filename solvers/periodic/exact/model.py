"""The proven best timetable of a tiny network, by HiGHS.

Each rule holds modulo an interval, through an integer that counts the intervals. The passengers of each pair of
stations choose among all the routes that could be their shortest under some timetable.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from solvers.mip.highs import Programme
from solvers.periodic.arrays.moves import NONE, Array, Problem, Timetable
from solvers.periodic.arrays.reach import between_arrivals, first_and_last
from sweep.api import InputError

_MOST_STEPS = 20_000


class _Route(NamedTuple):
    moves: tuple[int, ...]
    copy: int  # which train of the first line
    least: int  # until the last move arrives, with the penalties
    waits: tuple[int, ...]  # the variables that add to that
    most_waiting: int
    penalties: int = 0


class Model:
    """Of the rules alone, until the passengers are added."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem = problem
        self.programme = Programme(seed)
        moves = problem.moves
        variable = self.programme.variable
        self._times = [variable(0, move["used"] * (move["interval"] - 1)) for move in moves]
        self._tracks = [variable(0, int(move["tracks"] == 4)) for move in moves[::2]]
        self._dwells = dict[int, tuple[int, int]]()
        self._waits = dict[tuple[_Route, int], int]()
        self._steps = count()
        for index in np.flatnonzero(moves["used"]).tolist():
            self._run_on(index)
        for own, other, low, high, cycle, any_track in problem.rivals.tolist():
            if own < other:
                self._keep_apart(own, other, low, high, cycle, any_track)

    def _modulo(self, terms: list[tuple[int, float]], shift: int, cycle: int, most: int, waiting: int = 0) -> int:
        """A variable for the remainder of a sum: of two departures, a shift, and waits of up to `waiting`."""
        reach = (abs(shift) + waiting + 2 * int(self._problem.lines["interval"].max())) // cycle + 1
        remainder = self.programme.variable(0, most, integer=False)
        quotient = self.programme.variable(-reach, reach)
        self.programme.require([*terms, (remainder, -1), (quotient, -cycle)], -shift, -shift)
        return remainder

    def _after(self, one: int, other: int) -> list[tuple[int, float]]:
        return [(self._times[other], 1), (self._times[one], -1)]

    def _run_on(self, index: int) -> None:
        moves = self._problem.moves
        move = self._problem.moves[index]
        line = self._problem.lines[move["line"]]
        interval = move["interval"]
        onward = move["next"]
        if line["two_way"]:
            self._modulo(
                [(self._times[index], 1), (self._times[index ^ 1], 1)],
                move["run"] + line["gap"],
                interval,
                2 * line["gap"],
            )
        if onward != NONE:
            spare = move["most"] - move["least"]
            self._dwells[index] = (
                self._modulo(self._after(index, onward), -move["run"] - move["least"], interval, spare),
                spare,
            )
            if move["tracks"] == moves["tracks"][onward] == 4:
                self.programme.require([(self._tracks[index // 2], 1), (self._tracks[onward // 2], -1)], 0, 0)

    def _keep_apart(self, one: int, other: int, low: int, high: int, cycle: int, any_track: bool) -> None:
        beyond = self._modulo(self._after(one, other), -high - 1, cycle, cycle - 1)
        width = high - low + 1
        if any_track or self._problem.moves["tracks"][one] != 4:
            self.programme.require([(beyond, 1)], at_most=cycle - 1 - width)
            return
        for sign in (1, -1):  # both on the first track, or both on the second
            tracks = [(self._tracks[move // 2], -sign * width) for move in (one, other)]
            self.programme.require([(beyond, 1), *tracks], at_most=cycle - 1 - sign * width)

    def add_passengers(self) -> None:
        problem = self._problem
        programme = self.programme
        fastest, slowest = (between_arrivals(problem, slowest, with_penalty=True) for slowest in (False, True))
        for origin, destination in np.argwhere(problem.demand).tolist():
            first, last = first_and_last(problem.moves, origin, destination)
            limit = (problem.moves["run"][first, None] + slowest[first][:, last]).min()
            spare = limit - fastest[:, last].min(axis=1)  # by move: the latest arrival that could still be of use
            routes = [
                route
                for move in np.flatnonzero(first).tolist()
                for copy in range(problem.moves["copies"][move])
                for route in self._routes(_Route((move,), copy, problem.moves["run"][move], (), 0), last, spare)
            ]
            least = min(route.least for route in routes)
            time = programme.variable(least, limit, problem.demand[origin, destination], integer=False)
            taken = [programme.variable() for _ in routes]
            programme.require([(take, 1) for take in taken], 1, 1)
            programme.require([(time, 1), *((take, -one.least) for take, one in zip(taken, routes, strict=True))], 0)
            for take, route in zip(taken, routes, strict=True):
                excess = route.least + route.most_waiting - least
                programme.require(
                    [(time, 1), *((wait, -1) for wait in route.waits), (take, -excess)], route.least - excess
                )

    def _routes(self, route: _Route, last: Array, spare: Array) -> Iterator[_Route]:
        problem = self._problem
        index = route.moves[-1]
        if (steps := next(self._steps)) > _MOST_STEPS:
            raise InputError(
                f"Its passengers have over {steps - 1:,} routes to try. Use `periodic-alns`, or fewer lines."
            )
        if last[index]:
            yield route
            return
        move = problem.moves[index]
        onward = problem.transfers[problem.transfers["source"] == index][["target", "least", "penalty"]].tolist()
        if move["next"] != NONE:
            onward.insert(0, (move["next"], move["least"], 0))
        for target, least, penalty in onward:
            arrival = route.least + least + penalty + problem.moves["run"][target]
            if arrival <= spare[target] and route.moves.count(target) < problem.moves["copies"][target]:
                wait, most = self._dwells[index] if target == move["next"] else self._wait(route, target, least)
                longer = _Route(
                    (*route.moves, target),
                    route.copy,
                    arrival,
                    (*route.waits, wait),
                    route.most_waiting + most,
                    route.penalties + penalty,
                )
                yield from self._routes(longer, last, spare)

    def _wait(self, route: _Route, target: int, least: int) -> tuple[int, int]:
        """For the next train of another line."""
        moves = self._problem.moves
        interval = self._problem.moves["interval"][target]
        if moves["interval"][route.moves[-1]] % interval == 0:  # then it is the same from every train
            route = _Route(route.moves[-1:], 0, moves["run"][route.moves[-1]], (), 0)
        if (route, target) not in self._waits:
            terms = [*self._after(route.moves[0], target), *((wait, -1.0) for wait in route.waits)]
            shift = -route.copy * moves["interval"][route.moves[0]] - route.least + route.penalties - least
            self._waits[route, target] = self._modulo(terms, shift, interval, interval - 1, route.most_waiting)
        return self._waits[route, target], interval - 1

    def timetable(self) -> Timetable:
        values = self.programme.values().round().astype(np.int64)
        return Timetable(np.where(self._problem.moves["used"], values[self._times], NONE), values[self._tracks])


def has_timetable(problem: Problem, seconds: float) -> bool | None:
    """None if that stays open."""
    programme = Model(problem, 0).programme
    programme.solve(seconds)
    return True if programme.has_solution else False if programme.infeasible else None
