"""A temporal network: the earliest and latest start of every process, kept exact as arcs come and go.

An arc says that its head starts at least `lag` after its tail. A process's forward and backward slack
are what lies between the two bounds. Adding an arc moves only the bounds that it affects, and can be undone.
"""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, record, record_type, small_kernel

NONE = -1
_NODE = record_type(**dict.fromkeys(("earliest", "latest", "first_out", "first_in"), np.int32))
_ARC = record_type(lag=np.int32, **dict.fromkeys(("tail", "head", "next_out", "next_in"), np.int16))
_NOTE = record_type(
    saved_in=np.int64,
    **dict.fromkeys(("opens", "closes", "saved_earliest", "saved_latest", "waits_for"), np.int32),
    queued=np.bool_,
    # These two are lists that happen to be as long as the notes, not facts about the process.
    queue=np.int32,
    trail=np.int32,
)


class Network(NamedTuple):
    nodes: Array
    arcs: Array
    notes: Array  # by process: its own window, and work space
    clock: Record


def new_network(windows: list[tuple[int, int]], arcs: int) -> Network:
    nodes = np.zeros(len(windows), _NODE)
    notes = np.zeros(len(windows), _NOTE)
    nodes["first_out"] = nodes["first_in"] = NONE
    nodes["earliest"], nodes["latest"] = notes["opens"], notes["closes"] = np.array(windows).T
    clock = record(attempt=0, trail_length=0, work=0)
    return Network(nodes, np.zeros(arcs, _ARC), notes, clock)


@small_kernel
def link(network: Network, index: int, tail: int, head: int, lag: int) -> None:
    """Put an arc in place without moving any bound."""
    arc = network.arcs[index]
    arc.tail = tail
    arc.head = head
    arc.lag = lag
    arc.next_out = network.nodes[tail].first_out
    arc.next_in = network.nodes[head].first_in
    network.nodes[tail].first_out = network.nodes[head].first_in = index


@kernel
def unlink(network: Network, index: int) -> None:
    """The bounds stay valid, but too tight until `recompute`."""
    arcs = network.arcs
    arc = network.arcs[index]
    tail = network.nodes[arc.tail]
    head = network.nodes[arc.head]
    other = tail.first_out
    if other == index:
        tail.first_out = arc.next_out
    else:
        while arcs[other].next_out != index:
            other = arcs[other].next_out
        arcs[other].next_out = arc.next_out
    other = head.first_in
    if other == index:
        head.first_in = arc.next_in
    else:
        while arcs[other].next_in != index:
            other = arcs[other].next_in
        arcs[other].next_in = arc.next_in


@kernel
def recompute(network: Network) -> None:
    """All bounds afresh, in one pass each way along the arcs."""
    nodes = network.nodes
    arcs = network.arcs
    notes = network.notes
    ordered = 0
    for process in range(len(nodes)):
        node = nodes[process]
        note = notes[process]
        node.earliest = note.opens
        node.latest = note.closes
        note.waits_for = 0
        index = node.first_in
        while index != NONE:
            note.waits_for += 1
            index = arcs[index].next_in
        if note.waits_for == 0:
            notes[ordered].queue = process
            ordered += 1
    for position in range(len(nodes)):
        node = nodes[notes[position].queue]
        index = node.first_out
        while index != NONE:
            arc = arcs[index]
            nodes[arc.head].earliest = max(nodes[arc.head].earliest, node.earliest + arc.lag)
            notes[arc.head].waits_for -= 1
            if notes[arc.head].waits_for == 0:
                notes[ordered].queue = arc.head
                ordered += 1
            index = arc.next_out
    for position in range(len(nodes) - 1, -1, -1):
        node = nodes[notes[position].queue]
        index = node.first_out
        while index != NONE:
            arc = arcs[index]
            node.latest = min(node.latest, nodes[arc.head].latest - arc.lag)
            index = arc.next_out
    network.clock.work += 3 * len(nodes)


@small_kernel
def begin(network: Network) -> None:
    """Mark the state that `undo` returns to."""
    network.clock.attempt += 1
    network.clock.trail_length = 0


@small_kernel
def undo(network: Network) -> None:
    for position in range(network.clock.trail_length):
        process = network.notes[position].trail
        node = network.nodes[process]
        note = network.notes[process]
        node.earliest = note.saved_earliest
        node.latest = note.saved_latest
        note.queued = False


@small_kernel
def _about_to_move(network: Network, process: int, end: int) -> int:
    """Save a process's bounds and queue it at `end` of the ring. Returns the new end."""
    note = network.notes[process]
    clock = network.clock
    if note.saved_in != clock.attempt:
        note.saved_in = clock.attempt
        note.saved_earliest = network.nodes[process].earliest
        note.saved_latest = network.nodes[process].latest
        network.notes[clock.trail_length].trail = process
        clock.trail_length += 1
    if note.queued:
        return end
    note.queued = True
    network.notes[end].queue = process
    return end + 1 if end + 1 < len(network.notes) else 0


@small_kernel
def _take(network: Network, front: int) -> tuple[int, int]:
    """The process at the front of the ring, and the new front."""
    process = network.notes[front].queue
    network.notes[process].queued = False
    network.clock.work += 2
    return process, front + 1 if front + 1 < len(network.notes) else 0


@small_kernel
def _delay(network: Network, process: int, earliest: int, cause: int) -> bool:
    """False if the delay comes round to its cause: a cycle."""
    nodes = network.nodes
    front = 0
    end = _about_to_move(network, process, 0)
    nodes[process].earliest = earliest
    while front != end:
        moved, front = _take(network, front)
        index = nodes[moved].first_out
        while index != NONE:
            arc = network.arcs[index]
            if nodes[moved].earliest + arc.lag > nodes[arc.head].earliest:
                if arc.head == cause:
                    return False
                end = _about_to_move(network, arc.head, end)
                nodes[arc.head].earliest = nodes[moved].earliest + arc.lag
            index = arc.next_out
    return True


@small_kernel
def _hurry(network: Network, process: int, latest: int) -> None:
    nodes = network.nodes
    front = 0
    end = _about_to_move(network, process, 0)
    nodes[process].latest = latest
    while front != end:
        moved, front = _take(network, front)
        index = nodes[moved].first_in
        while index != NONE:
            arc = network.arcs[index]
            if nodes[moved].latest - arc.lag < nodes[arc.tail].latest:
                end = _about_to_move(network, arc.tail, end)
                nodes[arc.tail].latest = nodes[moved].latest - arc.lag
            index = arc.next_in


@kernel
def tighten(network: Network, tail: int, head: int, lag: int) -> bool:
    """Move the bounds as this arc would. False if it cannot hold, after which the caller must `undo`."""
    before = network.nodes[tail]
    after = network.nodes[head]
    if before.earliest + lag > after.latest or tail == head:
        return False
    if before.earliest + lag > after.earliest and not _delay(network, head, before.earliest + lag, tail):
        return False
    if after.latest - lag < before.latest:
        _hurry(network, tail, after.latest - lag)
    return True


@small_kernel
def add_path(
    network: Network,
    index: int,
    first: int,
    middle_in: int,
    lag_in: int,
    middle_out: int,
    last: int,
    lag_out: int,
) -> bool:
    """Add first → middle_in as arc `index`, and tighten for middle_out → last; all or nothing.

    Either end may be NONE. The second arc is the caller's to link.
    """
    begin(network)
    if first != NONE:
        if not tighten(network, first, middle_in, lag_in):
            undo(network)
            return False
        link(network, index, first, middle_in, lag_in)
    if last != NONE and not tighten(network, middle_out, last, lag_out):
        undo(network)
        if first != NONE:
            unlink(network, index)
        return False
    return True


@small_kernel
def earliest_without(network: Network, process: int, ignored: int) -> int:
    """How early a process could start without this arc, all else staying as it is."""
    earliest = network.notes[process].opens
    index = network.nodes[process].first_in
    while index != NONE:
        arc = network.arcs[index]
        if index != ignored:
            earliest = max(earliest, network.nodes[arc.tail].earliest + arc.lag)
        index = arc.next_in
    return earliest


@small_kernel
def latest_without(network: Network, process: int, ignored: int) -> int:
    latest = network.notes[process].closes
    index = network.nodes[process].first_out
    while index != NONE:
        arc = network.arcs[index]
        if index != ignored:
            latest = min(latest, network.nodes[arc.head].latest - arc.lag)
        index = arc.next_out
    return latest


@kernel
def forward_slack_gained(network: Network, index: int) -> int:
    """What the arc's tail would gain without it."""
    tail = network.arcs[index].tail
    return latest_without(network, tail, index) - network.nodes[tail].latest


@kernel
def backward_slack_gained(network: Network, index: int) -> int:
    """What the arc's head would gain without it."""
    head = network.arcs[index].head
    return network.nodes[head].earliest - earliest_without(network, head, index)
