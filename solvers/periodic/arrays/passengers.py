"""Passengers take the shortest way from boarding to arrival: Dijkstra's algorithm over the trains' departures."""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, entry_kernel, kernel, small_kernel
from solvers.periodic.arrays.moves import NONE, Problem

_FAR = 2**38
_EVENT_BITS = 24


class Router(NamedTuple):
    targets: Array  # by arc
    lengths: Array
    distances: Array  # by event
    reached_by: Array
    passengers: Array
    order: Array
    heap: Array
    arrivals: Array  # by station: the shortest time to it, and the event that gives it
    last_events: Array


class Flows(NamedTuple):
    """Shares of all passengers."""

    staying: Array  # by move: on board during the dwell after it
    changing: Array  # by transfer


def new_router(problem: Problem) -> Router:
    arcs = len(problem.arcs)
    events = len(problem.events)
    stations = len(problem.demand)
    sizes = (arcs, arcs, events, events, events, events, arcs + events + 1, stations, stations)
    return Router(*(np.zeros(size, np.int64) for size in sizes))._replace(passengers=np.zeros(events))


def new_flows(problem: Problem) -> Flows:
    return Flows(np.zeros(len(problem.moves)), np.zeros(len(problem.transfers)))


@small_kernel
def _lay_arcs(problem: Problem, router: Router, times: Array, ideal: bool) -> None:
    for index in range(len(problem.arcs)):
        arc = problem.arcs[index]
        source = problem.events[arc.event]
        move = problem.moves[source]
        target = move.next
        least = move.least
        penalty = 0
        if arc.transfer != NONE:
            transfer = problem.transfers[arc.transfer]
            target = transfer.target
            least = transfer.least
            penalty = transfer.penalty
        onward = problem.moves[target]
        ready = times[source] + (arc.event - move.first_event) * move.interval + move.run + least - times[target]
        trains = -(-ready // onward.interval)
        router.targets[index] = onward.first_event + trains % onward.copies
        router.lengths[index] = move.run + least + penalty + (0 if ideal else trains * onward.interval - ready)


@small_kernel
def _push(heap: Array, size: int, key: int) -> None:
    while size and heap[(size - 1) >> 1] > key:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = key


@small_kernel
def _pop(heap: Array, size: int) -> int:
    """`size` is that afterwards."""
    top = heap[0]
    key = heap[size]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += child + 1 < size and heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = key
    return top


@small_kernel
def _search(problem: Problem, router: Router, origin: int) -> int:
    """Returns how many events were reached."""
    size = count = 0
    for station in range(len(router.arrivals)):
        router.arrivals[station] = _FAR
    for event in range(len(problem.events)):
        move = problem.moves[problem.events[event]]
        router.distances[event] = _FAR
        router.reached_by[event] = NONE
        router.passengers[event] = 0.0
        if move.origin == origin and move.boards:
            router.distances[event] = 0
            router.heap[size] = event
            size += 1
    while size:
        size -= 1
        key = _pop(router.heap, size)
        distance = key >> _EVENT_BITS
        event = key & ((1 << _EVENT_BITS) - 1)
        if distance > router.distances[event]:
            continue
        router.order[count] = event
        move = problem.moves[problem.events[event]]
        count += 1
        if move.alights and distance + move.run < router.arrivals[move.destination]:
            router.arrivals[move.destination] = distance + move.run
            router.last_events[move.destination] = event
        for arc in range(problem.first_arc[event], problem.first_arc[event + 1]):
            target = router.targets[arc]
            further = distance + router.lengths[arc]
            if further < router.distances[target]:
                router.distances[target] = further
                router.reached_by[target] = arc
                _push(router.heap, size, further << _EVENT_BITS | target)
                size += 1
    return count


@kernel
def route(problem: Problem, router: Router, times: Array, flows: Flows, ideal: bool) -> float:
    """The mean travel time. If `ideal`, every dwell and transfer takes its least, which gives the lower bound."""
    _lay_arcs(problem, router, times, ideal)
    for move in range(len(flows.staying)):
        flows.staying[move] = 0.0
    for transfer in range(len(flows.changing)):
        flows.changing[transfer] = 0.0
    total = 0.0
    for origin in range(len(problem.demand)):
        count = _search(problem, router, origin)
        for destination in range(len(problem.demand)):
            if problem.demand[origin, destination]:
                total += problem.demand[origin, destination] * router.arrivals[destination]
                router.passengers[router.last_events[destination]] += problem.demand[origin, destination]
        for position in range(count - 1, -1, -1):
            event = router.order[position]
            if router.passengers[event] and router.reached_by[event] != NONE:
                arc = problem.arcs[router.reached_by[event]]
                router.passengers[arc.event] += router.passengers[event]
                if arc.transfer == NONE:
                    flows.staying[problem.events[arc.event]] += router.passengers[event]
                else:
                    flows.changing[arc.transfer] += router.passengers[event]
    return total


@entry_kernel
def travel_time(problem: Problem, router: Router, times: Array, flows: Flows, ideal: bool) -> float:
    return route(problem, router, times, flows, ideal)
