"""Services as arrays: the room that they leave each other, and how they are added, removed and pushed.

Column 0 of `times` is the arrival at the first stop, and column s + 1 the departure from stop s.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, record, record_type, small_kernel
from solvers.tram.parameters import TramParameters
from solvers.tram.problem.instance import REJECTED, Container, Integers, Stop, Tramway

_STOP = record_type(**dict.fromkeys(Stop._fields, np.int64))
_CONTAINER = record_type(**dict.fromkeys((*Container._fields[:-1], "first_at_depot", "next_at_depot"), np.int64))
_CALL = record_type(**dict.fromkeys(("boarding", "load", "left_behind", "lacking", "space", "handling"), np.int64))


class Problem(NamedTuple):
    rules: Record
    stops: Array
    containers: Array
    arrived: Array  # [stop, period]: passengers who came before that period
    usual_dwells: Array
    # The rest is room to work in.
    move: Record
    dwells: Array  # of the next services to be inserted
    calls: Array  # [service, stop]
    stock: Array  # by container: what its depot holds at its release
    limits: Array  # by stop: the most passengers that may leave it on board
    savings: Array  # [stop, period]
    path: Array


class Plan(NamedTuple):
    state: Record
    times: Array
    carriers: Array


def new_problem(tramway: Tramway, params: TramParameters) -> Problem:
    count = len(tramway.containers)
    stops = np.array(list(tramway.stops), _STOP)
    rules = record(
        **tramway.handling._asdict(),
        **{name: getattr(tramway, name) for name in ("periods", "headway", "services", "capacity", "freight_capacity")},
        **{name: getattr(tramway, name) for name in ("period_ms", "loading_periods", "max_delay")},
        rejection=float(tramway.rejection_penalty * count / tramway.step),  # in periods of delay
        unserved_waiting=int((tramway.arrivals @ (tramway.periods - np.arange(tramway.periods))).sum()),
        layovers=params.layovers,
    )
    containers = np.array([(*one[:-1], -1, -1) for one in tramway.containers], _CONTAINER)
    for origin in set(containers["origin"].tolist()):
        own = np.flatnonzero(containers["origin"] == origin)
        containers["next_at_depot"][own[:-1]] = own[1:]
        containers["first_at_depot"][own] = own[np.searchsorted(containers["release"][own], containers["release"][own])]
    return Problem(
        rules,
        stops,
        containers,
        np.pad(tramway.arrivals.cumsum(axis=1), ((0, 0), (1, 0))),
        _usual_dwells(tramway, params.extra_dwell),
        record(warming=params.warm_up, direction=0),
        np.zeros(len(stops), np.int64),
        np.zeros((tramway.services, len(stops)), _CALL),
        np.zeros(count, np.int64),
        np.zeros(len(stops), np.int64),
        np.zeros((len(stops), tramway.periods)),
        np.zeros(len(stops) + 1, np.int64),
    )


def _usual_dwells(tramway: Tramway, extra: int) -> Integers:
    """Shortened until one service fits into the horizon."""
    extra = min(extra, max(stop.most_dwell for stop in tramway.stops))
    dwells = np.array([min(stop.least_dwell + extra, stop.most_dwell) for stop in tramway.stops])
    fits = dwells.sum() + sum(stop.run for stop in tramway.stops) < tramway.periods
    return dwells if fits else _usual_dwells(tramway, min(extra, tramway.periods) // 2)


def regular_times(tramway: Tramway, extra_dwell: int) -> Integers:
    """As many services as fit, evenly spaced, the last one ending with the horizon."""
    dwells = _usual_dwells(tramway, extra_dwell)
    offsets = np.concatenate([[0], (dwells + [stop.run for stop in tramway.stops]).cumsum()])
    latest = tramway.periods - 1 - int(offsets[-1])
    count = min(tramway.services, 1 + latest // max(tramway.headway, int(dwells.max())))
    starts = [latest - math.floor(latest * number / max(1, count - 1)) for number in reversed(range(count))]
    return np.array(starts)[:, None] + offsets


def new_plan(tramway: Tramway, times: Integers) -> Plan:
    padded = np.zeros((tramway.services, times.shape[1]), np.int64)
    padded[: len(times)] = times
    state = record(count=len(times), waiting=np.iinfo(np.int64).max, freight=math.inf, signature=0)
    return Plan(state, padded, np.full(len(tramway.containers), REJECTED))


@kernel
def copy_plan(source: Plan, target: Plan) -> None:
    target.state.count = source.state.count
    target.state.waiting = source.state.waiting
    target.state.freight = source.state.freight
    target.state.signature = source.state.signature
    for service in range(source.state.count):
        for column in range(source.times.shape[1]):
            target.times[service, column] = source.times[service, column]
    for container in range(len(source.carriers)):
        target.carriers[container] = source.carriers[container]


@small_kernel
def dwell(problem: Problem, plan: Plan, service: int, stop: int) -> int:
    return plan.times[service, stop + 1] - plan.times[service, stop] - problem.stops[stop].run


@small_kernel
def earliest(problem: Problem, plan: Plan, ahead: int, column: int) -> int:
    """For a service that follows `ahead`, which may be none."""
    time = 0
    if ahead >= 0:
        if column > 0:
            time = plan.times[ahead, column] + problem.rules.headway
        if column < len(problem.stops):  # it may not arrive at the next stop before that is free
            time = max(time, plan.times[ahead, column + 1] - problem.stops[column].run)
    return time


@small_kernel
def latest(problem: Problem, plan: Plan, behind: int, column: int) -> int:
    if behind >= plan.state.count or column == 0:
        return problem.rules.periods - 1
    arrival = plan.times[behind, column - 1] + problem.stops[column - 1].run
    return min(arrival, plan.times[behind, column] - problem.rules.headway)


@kernel
def next_service(plan: Plan, stop: int, time: int) -> int:
    """The first that leaves a stop at this time or later; the count of services if none does."""
    low = 0
    high = plan.state.count
    while low < high:
        middle = (low + high) // 2
        if plan.times[middle, stop + 1] < time:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def remove_service(plan: Plan, position: int) -> None:
    plan.state.count -= 1
    for service in range(position, plan.state.count):
        for column in range(plan.times.shape[1]):
            plan.times[service, column] = plan.times[service + 1, column]


@kernel
def insert_path(problem: Problem, plan: Plan, position: int, start: int) -> None:
    for column in range(plan.times.shape[1]):
        for service in range(plan.state.count, position, -1):
            plan.times[service, column] = plan.times[service - 1, column]
        plan.times[position, column] = start + problem.path[column]
    plan.state.count += 1


@kernel
def push(problem: Problem, plan: Plan, direction: int) -> bool:
    """Restores every dwell and headway by moving times in one direction only. False if that leaves the horizon."""
    times = plan.times
    stops = problem.stops
    count = plan.state.count
    for turn in range(count):
        if direction > 0:
            service = turn
            times[service, 0] = max(times[service, 0], earliest(problem, plan, service - 1, 0))
            for stop in range(len(stops)):
                soonest = times[service, stop] + stops[stop].run + stops[stop].least_dwell
                times[service, stop + 1] = max(
                    times[service, stop + 1], soonest, earliest(problem, plan, service - 1, stop + 1)
                )
            for stop in range(len(stops) - 1, -1, -1):
                times[service, stop] = max(
                    times[service, stop], times[service, stop + 1] - stops[stop].run - stops[stop].most_dwell
                )
        else:
            service = count - 1 - turn
            for stop in range(len(stops) - 1, -1, -1):
                times[service, stop + 1] = min(times[service, stop + 1], latest(problem, plan, service + 1, stop + 1))
                times[service, stop] = min(
                    times[service, stop], times[service, stop + 1] - stops[stop].run - stops[stop].least_dwell
                )
            for stop in range(len(stops)):
                times[service, stop + 1] = min(
                    times[service, stop + 1], times[service, stop] + stops[stop].run + stops[stop].most_dwell
                )
    return times[0, 0] >= 0 and times[count - 1, len(stops)] < problem.rules.periods


@kernel
def lengthen_layovers(problem: Problem, plan: Plan) -> None:
    """Time at the first and the last stop delays nobody, and lets more be loaded."""
    stops = problem.stops
    last = len(problem.stops) - 1
    for service in range(plan.state.count - 1, -1, -1):
        plan.times[service, 0] = max(
            plan.times[service, 1] - stops[0].most_dwell, earliest(problem, plan, service - 1, 0)
        )
        longest = plan.times[service, last] + stops[last].run + stops[last].most_dwell
        plan.times[service, last + 1] = min(longest, latest(problem, plan, service + 1, last + 1))


@kernel
def shorten_layovers(problem: Problem, plan: Plan) -> None:
    stops = problem.stops
    last = len(problem.stops) - 1
    for service in range(plan.state.count):
        plan.times[service, 0] = plan.times[service, 1] - stops[0].least_dwell
        shortest = plan.times[service, last] + stops[last].run + stops[last].least_dwell
        plan.times[service, last + 1] = max(shortest, earliest(problem, plan, service - 1, last + 1))
