"""Benders cuts: lower bounds on the travel time between two main stations, which are linear in the departures used.

Routing one passenger through a fractional timetable is a flow problem. Its duals label each arrival that is in use with
a time, and the labels are then extended to all other departures and arrivals. Wherever a ride is shorter than the
difference of its two labels, the cut allows that it might save as much.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.mip.highs import Programme
from solvers.periodic.arrays.moves import NONE, Array, Problem
from solvers.periodic.arrays.reach import between_arrivals, first_and_last, links_of

_TRIED = 8  # pairs in one round of separation


class Pair(NamedTuple):
    origin: int
    destination: int
    weight: float


class Cuts:
    """Cut i is: the delay of its pair beyond its least + the savings of the departures used ≥ its length."""

    def __init__(self, problem: Problem, most: int, weight: float) -> None:
        moves = problem.moves
        self._moves = moves
        self._cycle = int(np.lcm.reduce(moves["interval"]))
        self._links = links_of(problem)
        self._between = between_arrivals(problem)
        self.pairs = [pair._replace(weight=weight * pair.weight) for pair in self._main_pairs(problem)]
        self.made = list[tuple[int, float]]()
        self.savings = np.zeros((most, len(moves), moves["interval"].max()), np.float32)
        self._rounds_left = most  # so that a network on which no cut is violated is not searched for ever

    def _least(self, origin: int, destination: int) -> float:
        first, last = first_and_last(self._moves, origin, destination)
        return (self._moves["run"][first, None] + self._between[first][:, last]).min(initial=math.inf)

    def _main_pairs(self, problem: Problem) -> list[Pair]:
        """Termini and junctions stand for the stations nearest to them."""
        moves = self._moves
        stations = range(len(problem.demand))
        branches = [len(set(moves["segment"][moves["origin"] == station])) for station in stations]
        main = [
            station
            for station in stations
            if branches[station] not in (0, 2) or station in moves["destination"][moves["next"] == NONE]
        ]
        nearest = [min(main, key=lambda other: (other != one, self._least(one, other))) for one in stations]
        demand = np.zeros_like(problem.demand)
        np.add.at(demand, np.ix_(nearest, nearest), problem.demand)
        pairs = (Pair(one, other, demand[one, other]) for one, other in np.argwhere(demand).tolist() if one != other)
        return [pair for pair in pairs if self._least(*pair[:2]) < math.inf]

    def separate(self, usage: Array, staying: Array, delays: dict[int, float], rng: np.random.Generator) -> None:
        """`usage` is [move, departure] for the lines that have no times in `staying`."""
        if not self._rounds_left or len(self.made) == len(self.savings) or not self.pairs:
            return
        self._rounds_left -= 1
        usage[staying != NONE, staying[staying != NONE]] = 1
        flow = _Flow(self._moves, self._links, usage, self._cycle)
        weights = np.array([one.weight for one in self.pairs])
        for index in rng.choice(len(weights), min(_TRIED, len(weights)), replace=False, p=weights / weights.sum()):
            origin, destination, _ = self.pairs[index]
            first, last = first_and_last(self._moves, origin, destination)
            length, labels = flow.solve(first, last)
            delay = length - self._least(origin, destination)
            if delays.get(index, 0) + 1e-3 < delay < math.inf and len(self.made) < len(self.savings):
                self.savings[len(self.made)] = np.minimum(delay, self._savings(flow, first, last, length, labels))
                # Cut short like this, the savings may still leave it satisfied.
                if delay - (self.savings[len(self.made)] * usage).sum() > delays.get(index, 0) + 1e-3:
                    self.made.append((index, delay))

    def _savings(self, flow: "_Flow", first: Array, last: Array, length: float, labels: Array) -> Array:
        moves = self._moves
        cycle = self._cycle
        times = np.arange(self._cycle)
        # An arrival later than this is of no use, even if all goes well from there.
        latest = np.maximum(length - self._between[:, last].min(axis=1), -1e6)
        arriving = np.repeat(latest[:, None], cycle, axis=1)  # by the time of its departure
        arriving[flow.moves, flow.times] = np.where(last[flow.moves], length, np.minimum(labels, latest[flow.moves]))
        leaving = np.repeat(np.where(first, 0, math.inf)[:, None], cycle, axis=1)
        for source, target, least, most in self._links.tolist():
            np.minimum(leaving[target], latest[source] + least, out=leaving[target])
            for time in np.flatnonzero(arriving[source] < latest[source]):
                wait = least + (times - time - moves["run"][source] - least) % cycle
                np.minimum(
                    leaving[target],
                    np.where(wait <= most, arriving[source, time] + wait, math.inf),
                    out=leaving[target],
                )
        savings = np.zeros(self.savings.shape[1:])
        saved = np.maximum(0, arriving - leaving - moves["run"][:, None])
        np.add.at(savings, (np.arange(len(moves))[:, None], times % moves["interval"][:, None]), saved)
        return savings


class _Flow:
    """One passenger in the departures that are in use, each of which can carry its share of them."""

    def __init__(self, moves: Array, links: Array, usage: Array, cycle: int) -> None:
        shares = np.take_along_axis(usage, np.arange(cycle) % moves["interval"][:, None], axis=1)
        self.moves, self.times = np.nonzero(shares)
        self._programme = programme = Programme()
        programme.set("presolve", "off")
        rides = [
            programme.variable(0, share + 1e-6, run, integer=False)
            for share, run in zip(shares[self.moves, self.times], moves["run"][self.moves], strict=True)
        ]
        self._boarding, self._alighting = (
            np.array([programme.variable(0, 0, integer=False) for _ in rides]) for _ in range(2)
        )
        arriving = [
            [(ride, 1.0), (alighting, -1)] for ride, alighting in zip(rides, self._alighting.tolist(), strict=True)
        ]
        leaving = [[(boarding, 1.0), (ride, -1)] for ride, boarding in zip(rides, self._boarding.tolist(), strict=True)]
        starts = np.searchsorted(self.moves, range(len(moves) + 1)).tolist()
        for source, target, least, most in links.tolist():
            for one in range(starts[source], starts[source + 1]):
                for other in range(starts[target], starts[target + 1]):
                    wait = least + (self.times[other] - self.times[one] - moves["run"][source] - least) % cycle
                    if wait <= most:
                        link = programme.variable(0, math.inf, wait, integer=False)
                        arriving[one].append((link, -1))
                        leaving[other].append((link, 1))
        for terms in (*arriving, *leaving):
            programme.require(terms, 0, 0)
        programme.require([(alighting, 1) for alighting in self._alighting.tolist()], 1, 1)

    def solve(self, first: Array, last: Array) -> tuple[float, Array]:
        """The label of the destination, and of each arrival."""
        self._programme.change_bounds(self._boarding, 0, np.where(first[self.moves], math.inf, 0))
        self._programme.change_bounds(self._alighting, 0, np.where(last[self.moves], math.inf, 0))
        self._programme.solve()
        duals = self._programme.duals()
        return duals[-1] if self._programme.optimal else math.inf, duals[: len(self.moves)]
