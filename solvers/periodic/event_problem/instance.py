"""An event-activity network with its passengers. Times are integers in the instance's own unit."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


class Type(IntEnum):
    """Of an activity. Passengers use the first three; the others only constrain."""

    DRIVE = 0
    WAIT = 1
    CHANGE = 2
    SYNC = 3
    OTHER = 4


@dataclass(frozen=True)
class Events:
    ids: Integers
    departs: NDArray[np.bool_]  # or else it arrives
    stops: Integers  # positions in the network's `stop_ids`
    lines: Integers  # their ids


@dataclass(frozen=True)
class Activities:
    ids: Integers
    types: Integers
    tails: Integers  # positions among the events
    heads: Integers
    lower: Integers
    upper: Integers


@dataclass(frozen=True)
class EventNetwork:
    period: int
    change_penalty: int
    stop_ids: Integers
    events: Events
    activities: Activities
    demand: NDArray[np.float64]  # [origin, destination]


def shortest_journeys(network: EventNetwork, durations: Integers) -> NDArray[np.float64]:
    """[origin, destination]: the journey's length with the change penalty, if the activities last this long."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    events = network.events
    activities = network.activities
    count = len(events.ids)
    stops = len(network.stop_ids)
    is_ridden = activities.types <= Type.CHANGE
    costs = durations + network.change_penalty * (activities.types == Type.CHANGE)
    # After the events come a node for setting out from each stop, and one for having reached it.
    numbers = np.arange(count)
    tails = np.concatenate([activities.tails[is_ridden], np.where(events.departs, count + events.stops, numbers)])
    heads = np.concatenate(
        [activities.heads[is_ridden], np.where(events.departs, numbers, count + stops + events.stops)]
    )
    lengths = np.concatenate([costs[is_ridden], np.zeros(count)])
    # Of parallel arcs, a sparse matrix would add the lengths up.
    order = np.argsort(lengths, kind="stable")
    nodes = count + 2 * stops
    kept = order[np.unique((tails * nodes + heads)[order], return_index=True)[1]]
    graph = csr_array((lengths[kept], (tails[kept].astype(np.int32), heads[kept].astype(np.int32))), (nodes, nodes))
    return np.array([dijkstra(graph, indices=count + stop)[count + stops :] for stop in range(stops)])


def total_of(network: EventNetwork, journeys: NDArray[np.float64]) -> float:
    is_wanted = network.demand > 0
    return float(network.demand[is_wanted] @ journeys[is_wanted])
