"""One journey's best path among those that already run: a dynamic programme over its events and their times."""

import math
from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, small_kernel
from solvers.paths.arrays.events import REFUSED, Problem


class Tables(NamedTuple):
    """By a journey's event, and by the time since that event's earliest."""

    cost: Array
    before: Array
    held: Array
    tolls: Array  # by journey: what it costs to run over it, for `insert` with `pushing`


def new_tables(problem: Problem) -> Tables:
    journeys = problem.journeys
    events = problem.events
    possible = events[journeys["possible"][events["journey"]] > 0]
    width = int((possible["latest"] - possible["earliest"] + possible["most"]).max(initial=0)) + 1
    shape = (journeys["end"] - journeys["first"]).max(), width
    return Tables(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(2 * width, np.int64), np.zeros(len(journeys)))


@small_kernel
def penalty(event: Record, time: int) -> float:
    return max(event.early * (event.ideal - time), event.late * (time - event.ideal))


@small_kernel
def penalty_of(problem: Problem, times: Array, journey: Record) -> float:
    total = 0.0
    for index in range(journey.first, journey.end):
        total += penalty(problem.events[index], times[index])
    return total


@small_kernel
def refuse(times: Array, journey: Record) -> None:
    for index in range(journey.first, journey.end):
        times[index] = REFUSED


@small_kernel
def in_conflict(rival: Record, times: Array, departure: int, arrival: int) -> bool:
    """With a rival for the same track."""
    left = times[rival.event]
    arrived = times[rival.event + 1]
    if left == REFUSED:
        return False
    if rival.is_opposite:
        return left <= arrival and departure <= arrived
    if left <= departure:
        return not rival.ahead <= departure - left <= rival.most_ahead or (arrival <= arrived and rival.keeps_order > 0)
    return not rival.behind <= left - departure <= rival.most_behind or (arrived <= arrival and rival.keeps_order > 0)


@small_kernel
def _run(problem: Problem, tables: Tables, times: Array, index: int, row: int) -> None:
    event = problem.events[index]
    onward = problem.events[index + 1]
    for offset in range(event.latest - event.earliest + 1):
        cost = tables.cost[row, offset]
        time = event.earliest + offset
        if cost == math.inf:
            continue
        first = max(onward.earliest, time + onward.least)
        last = min(onward.latest, time + onward.most)
        for position in range(event.first_rival, event.end_rival):
            rival = problem.rivals[position]
            left = times[rival.event]
            if left == REFUSED:
                continue
            if rival.is_opposite:
                if time <= times[rival.event + 1]:
                    last = min(last, left - 1)
                continue
            is_too_close = time - rival.ahead < left < time + rival.behind
            if is_too_close or not time - rival.most_ahead <= left <= time + rival.most_behind:
                last = -1
                break
            if not rival.keeps_order:
                continue
            if left < time:
                first = max(first, times[rival.event + 1] + 1)
            else:
                last = min(last, times[rival.event + 1] - 1)
        for reached in range(first - onward.earliest, last - onward.earliest + 1):
            if cost < tables.cost[row + 1, reached]:
                tables.cost[row + 1, reached] = cost
                tables.before[row + 1, reached] = offset


@small_kernel
def _push(problem: Problem, tables: Tables, times: Array, index: int, row: int) -> None:
    event = problem.events[index]
    onward = problem.events[index + 1]
    for time in range(event.earliest, event.latest + 1):
        for arrival in range(max(onward.earliest, time + onward.least), min(onward.latest, time + onward.most) + 1):
            cost = tables.cost[row, time - event.earliest]
            reached = arrival - onward.earliest
            for position in range(event.first_rival, event.end_rival):
                if cost >= tables.cost[row + 1, reached]:
                    break
                if in_conflict(problem.rivals[position], times, time, arrival):
                    cost += tables.tolls[problem.events[problem.rivals[position].event].journey]
            if cost < tables.cost[row + 1, reached]:
                tables.cost[row + 1, reached] = cost
                tables.before[row + 1, reached] = time - event.earliest


@small_kernel
def _stay(problem: Problem, tables: Tables, times: Array, index: int, row: int) -> None:
    event = problem.events[index]
    onward = problem.events[index + 1]
    held = tables.held
    for offset in range(onward.latest - event.earliest + 1):
        held[offset] = 0
    if event.end_rival - event.first_rival >= event.room:
        for position in range(event.first_rival, event.end_rival):
            other = problem.rivals[position].event
            for time in range(max(times[other], event.earliest), min(times[other + 1], onward.latest) + 1):
                held[time - event.earliest] += 1
    for offset in range(event.latest - event.earliest + 1):
        cost = tables.cost[row, offset]
        if cost == math.inf:
            continue
        for stay in range(min(onward.most, onward.latest - event.earliest - offset) + 1):
            if held[offset + stay] >= event.room:
                break
            reached = event.earliest + offset + stay - onward.earliest
            if stay >= onward.least and reached >= 0 and cost < tables.cost[row + 1, reached]:
                tables.cost[row + 1, reached] = cost
                tables.before[row + 1, reached] = offset


@kernel
def insert(problem: Problem, tables: Tables, times: Array, number: int, drift: float, pushing: bool) -> bool:
    """Gives a refused journey its best free path, if there is one.

    Each step later costs `drift` more at each event. If `pushing`, a track that is taken only costs a toll, and the
    caller must remove those who had it.
    """
    journey = problem.journeys[number]
    best = 0
    if not journey.possible:
        return False
    for row in range(journey.end - journey.first):
        index = journey.first + row
        event = problem.events[index]
        width = event.latest - event.earliest + 1
        for offset in range(width):
            tables.cost[row, offset] = math.inf if row else 0.0
        if row % 2 and pushing:
            _push(problem, tables, times, index - 1, row - 1)
        elif row % 2:
            _run(problem, tables, times, index - 1, row - 1)
        elif row:
            _stay(problem, tables, times, index - 1, row - 1)
        best = 0
        for offset in range(width):
            tables.cost[row, offset] += penalty(event, event.earliest + offset) + drift * offset
            if tables.cost[row, offset] < tables.cost[row, best]:
                best = offset
        if tables.cost[row, best] == math.inf:
            return False
    for index in range(journey.end - 1, journey.first - 1, -1):
        times[index] = problem.events[index].earliest + best
        best = tables.before[index - journey.first, best]
    return True


@small_kernel
def insert_if_it_pays(problem: Problem, tables: Tables, times: Array, number: int, drift: float) -> None:
    journey = problem.journeys[number]
    if insert(problem, tables, times, number, drift, False) and penalty_of(problem, times, journey) > journey.worth:
        refuse(times, journey)
