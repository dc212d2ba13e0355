"""The passengers' shortest journeys, kept up to date as the timetable changes.

Each event has a label for each origin: the length of the shortest journey to it. After a move, only the labels that it
touches are worked out again, for a batch of origins at a time. The old ones are kept, in case the move is rejected.
"""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, record, small_kernel
from solvers.alns.randomness import below
from solvers.periodic.event_alns.graph import NONE, Graph, Lists, grouped, members, slack_of
from solvers.periodic.event_alns.lanes import (
    LANES,
    differ,
    is_below_somewhere,
    least,
    least_where_different,
    load,
    plus,
    store,
    weighted_sum,
)
from solvers.periodic.event_problem.instance import EventNetwork, shortest_journeys

_CACHE_LINE = 64  # bytes


class Router(NamedTuple):
    """Arrays with LANES columns have a row for each batch and event, or for each batch and stop."""

    state: Record
    first_arcs: Array  # the first arc into each event
    tails: Array  # of the arcs that passengers use
    heads: Array
    leaving: Lists  # the arcs out of each event
    arriving: Lists  # the arrival events at each stop
    boarding: Array  # the stop at which passengers can start with each event; one past the last stop for an arrival
    starts: Array  # by stop: 0 for the origin that it is, and otherwise infinity
    demand: Array  # by the stop to which passengers go
    costs: Array  # of each arc to a passenger
    labels: Array
    is_stale: Array  # by event
    changed_arcs: Array
    old_costs: Array
    changed_rows: Array
    old_labels: Array
    is_saved: Array  # by row: whether `old_labels` has it
    parents: Array  # by event: the arc by which one origin's passengers reach it


def new_router(network: EventNetwork, graph: Graph) -> Router:
    events = network.events
    count = len(events.ids)
    stops = len(network.stop_ids)
    origins = np.flatnonzero(network.demand.any(axis=1))
    batches = -(-len(origins) // LANES)
    batch, lane = np.divmod(np.arange(len(origins)), LANES)
    kind = _label_type(network)
    starts = np.full((batches, stops + 1, LANES), np.iinfo(kind).max, kind)
    starts[batch, origins, lane] = 0
    demand = np.zeros((batches, stops, LANES))
    demand[batch, :, lane] = network.demand[origins]
    arcs = graph.arcs[: graph.ridden]
    arrivals = np.flatnonzero(~events.departs)
    rows = batches * count
    return Router(
        state=record(
            batches=batches, arcs=0, rows=0, infinity=int(np.iinfo(kind).max), may_loop=_may_loop(arcs, count)
        ),
        first_arcs=np.searchsorted(arcs["head"], np.arange(count + 1)).astype(np.uint32),
        tails=arcs["tail"].astype(np.uint32),
        heads=arcs["head"].astype(np.uint32),
        leaving=grouped(arcs["tail"], np.arange(len(arcs)), count),
        arriving=grouped(events.stops[arrivals], arrivals, stops),
        boarding=np.where(events.departs, events.stops, stops).astype(np.uint32),
        starts=starts.reshape(-1, LANES),
        demand=demand.reshape(-1, LANES),
        costs=np.zeros(len(arcs), kind),
        labels=_aligned(rows, kind),
        is_stale=np.zeros(count, np.bool_),
        changed_arcs=np.zeros(len(arcs), np.uint32),
        old_costs=np.zeros(len(arcs), kind),
        changed_rows=np.zeros(rows, np.uint32),
        old_labels=_aligned(rows, kind),
        is_saved=np.zeros(rows, np.bool_),
        parents=np.zeros(count, np.int32),
    )


def _label_type(network: EventNetwork) -> type[np.unsignedinteger]:
    """Short labels are twice as fast, and will do if no passenger's journey can be longer than they hold."""
    activities = network.activities
    longest = shortest_journeys(network, np.minimum(activities.upper, activities.lower + network.period - 1))
    bound = longest[network.demand > 0].max()
    return next(kind for kind in (np.uint16, np.uint32, np.uint64) if bound < np.iinfo(kind).max - 1)


def _may_loop(arcs: Array, count: int) -> bool:
    """Whether a circle of arcs could cost nothing. Its labels would hold each other up after their source has gone."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    free = arcs[arcs["least_cost"] == 0]
    matrix = coo_array((np.ones(len(free)), (free["tail"], free["head"])), (count, count))
    return bool((free["tail"] == free["head"]).any() or connected_components(matrix, connection="strong")[0] < count)


def _aligned(rows: int, kind: type[np.unsignedinteger]) -> Array:
    size = rows * LANES * np.dtype(kind).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(kind).reshape(rows, LANES)


@small_kernel
def set_cost(router: Router, arc: int, cost: int) -> None:
    """At most once for an arc between two calls of `keep` or `undo`."""
    cost = min(cost, router.state.infinity)
    if router.costs[arc] != cost:
        router.changed_arcs[router.state.arcs] = arc
        router.old_costs[router.state.arcs] = router.costs[arc]
        router.state.arcs += 1
        router.costs[arc] = cost


@small_kernel
def _save(router: Router, row: int) -> None:
    if not router.is_saved[row]:
        router.is_saved[row] = True
        router.changed_rows[router.state.rows] = row
        store(router.old_labels, router.state.rows, load(router.labels, row))
        router.state.rows += 1


@kernel
def keep(router: Router) -> None:
    for index in range(router.state.rows):
        router.is_saved[router.changed_rows[index]] = False
    router.state.rows = 0
    router.state.arcs = 0


@kernel
def undo(router: Router) -> None:
    for index in range(router.state.rows):
        store(router.labels, router.changed_rows[index], load(router.old_labels, index))
    for index in range(router.state.arcs):
        router.costs[router.changed_arcs[index]] = router.old_costs[index]
    keep(router)


@kernel
def _settle(router: Router, batch: int) -> None:
    """Works out stale labels again, until none is left. One that changes makes stale those that it could affect."""
    labels = router.labels
    costs = router.costs
    is_stale = router.is_stale
    base = batch * len(is_stale)
    first_stop = batch * len(router.arriving.starts)
    is_settled = False
    while not is_settled:
        is_settled = True
        for event in range(len(is_stale)):
            if not is_stale[event]:
                continue
            is_stale[event] = False
            new = load(router.starts, first_stop + router.boarding[event])
            for arc in range(router.first_arcs[event], router.first_arcs[event + 1]):
                new = least(new, plus(load(labels, base + router.tails[arc]), costs[arc]))
            old = load(labels, base + event)
            if not differ(old, new):
                continue
            is_settled = False
            _save(router, base + event)
            store(labels, base + event, new)
            changed = least_where_different(old, new)
            for position in range(router.leaving.starts[event], router.leaving.starts[event + 1]):
                onward = np.uint32(router.leaving.items[np.uint32(position)])
                head = router.heads[onward]
                is_stale[head] |= is_below_somewhere(plus(changed, costs[onward]), plus(load(labels, base + head), 1))


@kernel
def reroute(router: Router, from_scratch: bool) -> float:
    """The passengers' total, after the costs that were set."""
    count = len(router.is_stale)
    stops = len(router.arriving.starts) - 1
    infinity = load(router.starts, stops)
    total = 0.0
    for batch in range(router.state.batches):
        for index in range(router.state.arcs):
            router.is_stale[router.heads[router.changed_arcs[index]]] = True
        if from_scratch or router.state.may_loop:
            for event in range(count):
                _save(router, batch * count + event)
                store(router.labels, batch * count + event, infinity)
                router.is_stale[event] = True
        _settle(router, batch)
        for stop in range(stops):
            reached = infinity
            for event in members(router.arriving, stop):
                reached = least(reached, load(router.labels, batch * count + event))
            total += weighted_sum(reached, router.demand, batch * stops + stop)
    return total


@kernel
def route_afresh(graph: Graph, router: Router, times: Array, with_slack: bool) -> float:
    """Without slack, the total is a lower bound."""
    keep(router)
    for index in range(graph.ridden):
        arc = graph.arcs[index]
        set_cost(router, index, arc.least_cost + (slack_of(arc, times, graph.period) if with_slack else 0))
    total = reroute(router, True)
    keep(router)
    return total


@small_kernel
def _parent(router: Router, base: int, lane: int, event: int, rng: Record) -> int:
    """An arc by which a shortest journey reaches the event. Of several, each has a chance."""
    first = np.int64(router.first_arcs[event])
    count = router.first_arcs[event + 1] - first
    offset = below(rng, count) if count > 1 else 0
    for step in range(count):
        arc = first + (offset + step if offset + step < count else offset + step - count)
        if (
            np.int64(router.labels[base + router.tails[arc], lane]) + router.costs[arc]
            == router.labels[base + event, lane]
        ):
            return int(arc)
    return NONE


@kernel
def count_flows(router: Router, flows: Array, rng: Record) -> None:
    """The passengers on each arc."""
    count = len(router.is_stale)
    stops = len(router.arriving.starts) - 1
    flows[:] = 0.0
    for origin in range(router.state.batches * LANES):
        batch, lane = divmod(origin, LANES)
        base = batch * count
        router.parents[:] = NONE
        for stop in range(stops):
            passengers = router.demand[batch * stops + stop, lane]
            if not passengers:
                continue
            event = NONE
            for arrival in members(router.arriving, stop):
                if event == NONE or router.labels[base + arrival, lane] < router.labels[base + event, lane]:
                    event = arrival
            for _ in range(count):  # which ends a walk round a circle that costs nothing
                if not router.labels[base + event, lane]:
                    break
                if router.parents[event] == NONE:
                    router.parents[event] = _parent(router, base, lane, event, rng)
                flows[router.parents[event]] += passengers
                event = router.tails[router.parents[event]]
