"""The whole model in HiGHS: first the least waiting, and then the cheapest freight that keeps it.

Times are step functions: `gone[service][column][period]` is 1 once that time has come. The paper's constraints
between two times are then implications, which HiGHS handles far better than differences.
"""

import math
import time
from collections import defaultdict

import numpy as np

from solvers.mip.highs import Programme
from solvers.tram.exact.relaxation import relax
from solvers.tram.problem.instance import REJECTED, WHOLE, Integers, Schedule, Tramway, waiting_of
from sweep.api import InputError

_MOST_VARIABLES = 300_000
Sum = list[tuple[int, float]]


class _Model:
    def __init__(self, tramway: Tramway, seed: int) -> None:
        self.tramway = tramway
        self.programme = Programme(seed)
        self.first = np.cumsum([0, *(stop.run + stop.least_dwell for stop in tramway.stops)]).tolist()
        self.slack = tramway.periods - 1 - self.first[-1]
        self.services = range(min(tramway.services, 1 + self.slack // tramway.headway))
        if (size := len(self.services) * len(self.first) * self.slack) > _MOST_VARIABLES:
            raise InputError(f"This takes {size:,} variables, above {_MOST_VARIABLES:,}. Use `tram`, or end sooner.")
        self.programme.without_probing()
        self.programme.set("mip_abs_gap", 0.999)
        variable = self.programme.variable
        self._never = variable(0, 0)
        self._gone = [[[variable() for _ in range(self.slack + 1)] for _ in self.first] for _ in self.services]
        self.boarding = [[variable(0, tramway.capacity) for _ in tramway.stops] for _ in self.services]
        self.loads = [[variable(0, tramway.capacity, integer=False) for _ in tramway.stops] for _ in self.services]
        self.takes = dict[tuple[int, int], int]()
        self.waiting: Sum = []
        for service in self.services:
            self._times(service)
            self._vehicle(service)
        for stop in range(len(tramway.stops)):
            self._queue(stop)

    def gone(self, service: int, column: int, period: int) -> int:
        offset = period - self.first[column]
        return self._never if offset < 0 else self._gone[service][column][min(offset, self.slack)]

    def runs(self, service: int) -> int:
        return self._gone[service][0][-1]

    def time(self, service: int, column: int) -> Sum:
        """0 for a service that does not run."""
        return [
            (self.runs(service), self.first[column] + self.slack + 1),
            *((gone, -1) for gone in self._gone[service][column]),
        ]

    def dwell(self, service: int, stop: int, factor: float) -> Sum:
        terms = [
            *self.time(service, stop + 1),
            *_times(self.time(service, stop), -1),
            (self.runs(service), -self.tramway.stops[stop].run),
        ]
        return _times(terms, factor)

    def _implies(self, one: int, other: int) -> None:
        if one not in (other, self._never):
            self.programme.require([(one, 1), (other, -1)], at_most=0)

    def _times(self, service: int) -> None:
        stops = self.tramway.stops
        for column, first in enumerate(self.first):
            for period in range(first, first + self.slack + 1):
                gone = self.gone(service, column, period)
                self._implies(self.gone(service, column, period - 1), gone)
                if column:
                    self._implies(
                        gone,
                        self.gone(service, column - 1, period - stops[column - 1].run - stops[column - 1].least_dwell),
                    )
                if column < len(stops):
                    self._implies(
                        gone, self.gone(service, column + 1, period + stops[column].run + stops[column].most_dwell)
                    )
                if service and column:
                    self._implies(gone, self.gone(service - 1, column, period - self.tramway.headway))
                if service and column < len(stops):
                    self._implies(gone, self.gone(service - 1, column + 1, period + stops[column].run))

    def _vehicle(self, service: int) -> None:
        tramway = self.tramway
        require = self.programme.require
        before = self._never
        for index, stop in enumerate(tramway.stops):
            alighting = self.programme.variable(0, tramway.capacity)
            boarding = self.boarding[service][index]
            load = self.loads[service][index]
            require([(before, stop.alighting), (alighting, -WHOLE)], 0, WHOLE - 1)
            require([(before, 1), (boarding, 1), (alighting, -1), (load, -1)], 0, 0)
            taken = [(boarding, tramway.handling.boarding / 1000), (alighting, tramway.handling.alighting / 1000)]
            require([*taken, *self.dwell(service, index, -tramway.period_ms / 1000)], at_most=0)
            before = load

    def _queue(self, stop: int) -> None:
        tramway = self.tramway
        programme = self.programme
        column = stop + 1
        arrivals = tramway.arrivals[stop].tolist()
        arrived = [0, *tramway.arrivals[stop].cumsum().tolist()]
        boarded: list[Sum] = [[(self.boarding[service][stop], -1)] for service in self.services]
        # How many services have gone by each period.
        counts = [programme.variable(0, len(self.services), integer=False) for _ in range(tramway.periods)]
        before = self._never
        memory = 3 * tramway.periods // len(self.services)
        for period in range(tramway.periods if arrived[-1] else 0):
            queue = programme.variable(0, math.inf, cost=1, integer=False)
            balance: Sum = [(queue, 1), (before, -1)]
            for service in self.services if 0 <= period - self.first[column] <= self.slack else ():
                boards = programme.variable(0, math.inf, integer=False)
                most = min(tramway.capacity, arrived[period])
                leaves = [(self.gone(service, column, period), -most), (self.gone(service, column, period - 1), most)]
                programme.require([(boards, 1), *leaves], at_most=0)
                balance.append((boards, 1))
                boarded[service].append((boards, 1))
            programme.require(balance, arrivals[period], arrivals[period])
            programme.require(
                [(counts[period], -1), *((self.gone(service, column, period), 1) for service in self.services)], 0, 0
            )
            # Whoever came since the last departure still waits. This is what makes the relaxation nearly exact.
            for since in range(max(0, period - memory), period):
                if arrivals[since]:
                    recent = [(counts[earlier], -arrivals[earlier]) for earlier in range(since, period)]
                    fetched = arrived[period] - arrived[since]
                    programme.require(
                        [(queue, 1), (counts[period], fetched), *recent], at_least=fetched + arrivals[period]
                    )
            self.waiting.append((queue, 1))
            before = queue
        for terms in boarded:
            programme.require(terms, 0, 0)

    def add_freight(self) -> None:
        """Its cost is in periods of delay, less that of rejecting all."""
        tramway = self.tramway
        programme = self.programme
        rejection = tramway.rejection_penalty * len(tramway.containers) / tramway.step
        space, handling, stored = (defaultdict[tuple[int, int], Sum](list) for _ in range(3))
        for index, one in enumerate(tramway.containers):
            takes = [programme.variable(cost=-rejection) for _ in self.services]
            programme.require([(take, 1) for take in takes], at_most=1)
            due = one.due - tramway.stops[one.destination].run  # at the stop before
            for service, take in enumerate(takes):
                self.takes[index, service] = take
                too_soon = self.gone(service, one.origin + 1, one.release + tramway.loading_periods - 1)
                programme.require([(take, 1), (too_soon, 1), (self.runs(service), -1)], at_most=0)
                self._implies(take, self.gone(service, one.destination, due + tramway.max_delay))
                handling[service, one.origin].append((take, tramway.handling.loading / 1000))
                handling[service, one.destination].append((take, tramway.handling.unloading / 1000))
                for stop in range(one.origin, one.destination):
                    space[service, stop].append((take, one.size))
            for period in range(due, min(due + tramway.max_delay, tramway.periods)):
                self._unless_gone(takes, one.destination, period, cost=1)
            for period in {
                other.release
                for other in tramway.containers
                if other.origin == one.origin and other.release >= one.release
            }:
                stored[one.origin, period].append((self._unless_gone(takes, one.origin + 1, period, cost=0), 1))
        for (service, stop), terms in space.items():
            programme.require(terms, at_most=tramway.freight_capacity)
            programme.require([*terms, (self.loads[service][stop], 1)], at_most=tramway.capacity)
        for (service, stop), terms in handling.items():
            programme.require([*terms, *self.dwell(service, stop, -tramway.period_ms / 1000)], at_most=0)
        for (stop, _), terms in stored.items():
            programme.require(terms, at_most=tramway.stops[stop].depot)

    def _unless_gone(self, takes: list[int], column: int, period: int, cost: float) -> int:
        """A variable that is 1 if a container's service has not gone by then."""
        still = self.programme.variable(cost=cost, integer=False)
        for service in self.services:
            later = [(take, -1) for take in takes[service:]]
            self.programme.require([(still, 1), (self.gone(service, column, period), 1), *later], at_least=0)
        return still

    def confine(self, fewest: Integers | int, most: Integers | int) -> None:
        """To these numbers of services gone, by column and period."""
        periods = np.add.outer(self.first, np.arange(self.slack + 1))
        shape = (len(self.first), self.tramway.periods)
        numbers = np.array(self.services)[:, None, None]
        lower, upper = (numbers < np.take_along_axis(np.broadcast_to(end, shape), periods, 1) for end in (fewest, most))
        self.programme.change_bounds(np.ravel(self._gone), lower.ravel(), upper.ravel())

    def start_at(self, schedule: Schedule) -> Sum:
        start: Sum = [(take, schedule.carriers[index] == service) for (index, service), take in self.takes.items()]
        for service in self.services:
            runs = service < len(schedule.times)
            for column, first in enumerate(self.first):
                steps = enumerate(self._gone[service][column], first)
                start += [(gone, runs and period >= schedule.times[service, column]) for period, gone in steps]
        return start

    def schedule(self) -> Schedule:
        values = self.programme.values().round().astype(np.int64)
        running = [service for service in self.services if values[self.runs(service)]]
        times = np.array(self.first) + self.slack + 1 - values[np.array(self._gone)[running]].sum(axis=2)
        carriers = np.full(len(self.tramway.containers), REJECTED)
        for (index, service), take in self.takes.items():
            carriers[index] = service if values[take] else carriers[index]
        return Schedule(times, values[np.array(self.boarding)[running]], carriers)


def _times(terms: Sum, factor: float) -> Sum:
    return [(variable, factor * coefficient) for variable, coefficient in terms]


def solve_exactly(tramway: Tramway, seconds: float, seed: int) -> tuple[Schedule, float, bool]:
    """Also returns a bound on the waiting, and whether the freight is proven best for that waiting."""
    deadline = time.perf_counter() + seconds
    model = _Model(tramway, seed)
    programme = model.programme
    relaxed = relax(tramway, deadline)
    bound = relaxed.waiting if relaxed else 0
    if relaxed:
        # If the relaxation's waiting can be reached at all, it is reached here, where few variables are free.
        model.confine(relaxed.fewest, relaxed.most)
        programme.solve(deadline - time.perf_counter())
    schedule = model.schedule() if programme.has_solution else _without_services(tramway)
    if waiting_of(tramway, schedule) > bound:
        model.confine(0, tramway.services)
        programme.solve(deadline - time.perf_counter(), model.start_at(schedule))
        schedule = model.schedule() if programme.has_solution else schedule
        bound = math.ceil(max(bound, programme.bound) - 1e-4)
    # Waiting stays in the objective, as a constant, unless the first solve was cut short.
    programme.require(model.waiting, at_most=waiting_of(tramway, schedule) + 0.01)
    programme.set("mip_abs_gap", 1e-3)
    model.add_freight()
    programme.solve(seconds, model.start_at(schedule))
    return model.schedule() if programme.has_solution else schedule, bound, programme.optimal


def _without_services(tramway: Tramway) -> Schedule:
    nothing = np.zeros((0, len(tramway.stops) + 1), np.int64)
    return Schedule(nothing, nothing[:, 1:], np.full(len(tramway.containers), REJECTED))
