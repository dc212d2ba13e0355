"""The network as the search sees it: arcs between events, and lines that are cut into blocks of events."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from solvers.alns.compiling import Array, Record, generic_kernel, record_type, small_kernel
from solvers.periodic.event_problem.instance import EventNetwork, Type

NONE = -1
_ARC = record_type(
    tail=np.int32,
    head=np.int32,
    offset=np.int32,  # the lower bound, modulo the period
    span=np.int32,  # the most slack; one less than the period if any will do
    cycle=np.int32,  # after so much slack, passengers catch another train of the same line
    least_cost=np.int32,  # to a passenger, without slack
    is_change=np.bool_,
)


class Lists(NamedTuple):
    """List number k is `items[starts[k] : starts[k + 1]]`."""

    starts: Array
    items: Array


class Graph(NamedTuple):
    """A line is one direction of a line of the instance, with all its runs. Events that a re-timing moves as one form a
    block, such as the departures of all the runs from one stop. Lines whose runs may drift apart are listed again after
    the others, a run at a time.
    """

    period: int
    ridden: int  # so many arcs come first, which passengers use, in the order of their heads
    lines: int  # without those that are listed again
    arcs: Array
    incident: Lists  # the arcs at each event
    line_starts: Array  # the first block of each line
    blocks: Lists  # the events of each block, line after line
    line_of: Array  # each event's
    part_of: Array  # the same, but its single run where that is listed
    rings: Array  # an event of each line that is a single block, because a tight arc closes a circle in it


@small_kernel
def slack_of(arc: Record, times: Array, period: int) -> int:
    slack = times[arc.head] - times[arc.tail] - arc.offset
    slack += period if slack < 0 else 0
    return slack + period if slack < 0 else slack


@generic_kernel
def members(lists: Lists, number: int) -> Array:
    return lists.items[lists.starts[number] : lists.starts[number + 1]]


@generic_kernel
def events_of(graph: Graph, line: int) -> Array:
    blocks = graph.blocks
    return blocks.items[blocks.starts[graph.line_starts[line]] : blocks.starts[graph.line_starts[line + 1]]]


def grouped(keys: Array, items: Array, count: int) -> Lists:
    order = np.argsort(keys, kind="stable")
    return Lists(np.searchsorted(keys[order], np.arange(count + 1)).astype(np.int32), items[order].astype(np.int32))


def build_graph(network: EventNetwork) -> tuple[Graph, Array]:
    """Also returns times that keep the tightest activities at their lower bounds."""
    count = len(network.events.ids)
    arcs, types = _arcs(network)
    times = _tightest_times(arcs, types, count, network.period)
    rigid = DisjointSet(range(count))
    for arc in arcs[arcs["span"] == 0].tolist():
        rigid.merge(arc[0], arc[1])
    families = _families(network, arcs[types == Type.SYNC], _runs(arcs[types <= Type.WAIT], count))
    lines = [_blocks(runs, rigid) for runs in families]
    is_loose = [any(not rigid.connected(block[0], event) for block in line for event in block) for line in lines]
    parts = [_blocks([run], rigid) for runs in itertools.compress(families, is_loose) for run in runs]
    tight = arcs[is_tight(arcs, network.period)]
    rings = []
    for line in lines + parts:
        if _is_ring(line, tight, count):
            line[:] = [list(itertools.chain(*line))]
            rings.append(line[0][0])
    line_of = np.zeros(count, np.int32)
    part_of = np.zeros(count, np.int32)
    for number, line in enumerate(lines + parts):
        events = list(itertools.chain(*line))
        part_of[events] = number
        if number < len(lines):
            line_of[events] = number
    _find_cycles(arcs, families, times, network.period)
    blocks = list(itertools.chain(*lines, *parts))
    numbers = np.arange(len(arcs))
    graph = Graph(
        period=network.period,
        ridden=int(np.count_nonzero(types <= Type.CHANGE)),
        lines=len(lines),
        arcs=arcs,
        incident=grouped(np.concatenate([arcs["tail"], arcs["head"]]), np.concatenate([numbers, numbers]), count),
        line_starts=_starts(lines + parts),
        blocks=Lists(_starts(blocks), np.array(list(itertools.chain(*blocks)), np.int32)),
        line_of=line_of,
        part_of=part_of,
        rings=np.array(rings, np.int32),
    )
    return graph, times


def is_tight(arcs: Array, period: int) -> Array:
    return arcs["span"] < period // 2


def _is_ring(blocks: list[list[int]], tight: Array, count: int) -> bool:
    """Whether a tight arc joins two blocks that are not neighbours. Dynamic programming would not see it."""
    positions = np.full(count, NONE)
    for position, block in enumerate(blocks):
        positions[block] = position
    tails = positions[tight["tail"]]
    heads = positions[tight["head"]]
    return bool(np.any((tails != NONE) & (heads != NONE) & (abs(tails - heads) > 1)))


def _starts(lists: Sequence[Sequence[object]]) -> Array:
    return np.cumsum([0, *map(len, lists)]).astype(np.int32)


def _arcs(network: EventNetwork) -> tuple[Array, Array]:
    """The activities that passengers use or that constrain, and their types."""
    activities = network.activities
    spans = np.minimum(activities.upper - activities.lower, network.period - 1)
    is_ridden = activities.types <= Type.CHANGE
    order = np.lexsort((activities.heads, ~is_ridden))
    order = order[(is_ridden | (spans < network.period - 1))[order]]
    types = activities.types[order]
    arcs = np.zeros(len(order), _ARC)
    arcs["tail"] = activities.tails[order]
    arcs["head"] = activities.heads[order]
    arcs["offset"] = activities.lower[order] % network.period
    arcs["span"] = spans[order]
    arcs["cycle"] = network.period
    arcs["is_change"] = types == Type.CHANGE
    arcs["least_cost"] = activities.lower[order] + network.change_penalty * arcs["is_change"]
    return arcs, types


def _tightest_times(arcs: Array, types: Array, count: int, period: int) -> Array:
    """Along a spanning forest. Runs that may drift apart start in the middle of what is allowed."""
    times = np.zeros(count, np.int32)
    trees = DisjointSet(range(count))
    order = np.lexsort((arcs["span"], (types > Type.WAIT) & (arcs["span"] > 0)))
    for index in order[(arcs["span"][order] < period - 1) | (types[order] <= Type.WAIT)]:
        tail, head, offset, span = arcs[index].tolist()[:4]
        if not trees.connected(tail, head):
            gap = times[tail] + offset + (span // 2 if types[index] > Type.WAIT else 0) - times[head]
            moved, shift = (head, gap) if trees.subset_size(head) < trees.subset_size(tail) else (tail, -gap)
            tree = list(trees.subset(moved))
            times[tree] = (times[tree] + shift) % period
            trees.merge(tail, head)
    return times


def _runs(rides: Array, count: int) -> list[list[int]]:
    """Each train's events in their order. Every event is in one run, if only in one of its own."""
    following = dict(zip(rides["tail"].tolist(), rides["head"].tolist(), strict=True))
    followers = set(following.values())
    seen: set[int] = set()
    runs = []
    for first in sorted(range(count), key=followers.__contains__):
        run = []
        event = first
        while event != NONE and event not in seen:
            seen.add(event)
            run.append(event)
            event = following.get(event, NONE)
        if run:
            runs.append(run)
    return runs


def _families(network: EventNetwork, syncs: Array, runs: list[list[int]]) -> list[list[list[int]]]:
    """The runs that call at the same stops and are synchronised with each other."""
    run_of = {event: number for number, run in enumerate(runs) for event in run}
    routes = [network.events.stops[run].tolist() for run in runs]
    together = DisjointSet(range(len(runs)))
    for tail, head in zip(syncs["tail"].tolist(), syncs["head"].tolist(), strict=True):
        if routes[run_of[tail]] == routes[run_of[head]]:
            together.merge(run_of[tail], run_of[head])
    return [[runs[number] for number in sorted(family)] for family in together.subsets()]


def _blocks(runs: list[list[int]], rigid: DisjointSet) -> list[list[int]]:
    blocks: list[list[int]] = []
    for events in zip(*runs, strict=True):
        if blocks and rigid.connected(blocks[-1][-len(runs)], events[0]):
            blocks[-1] += events
        else:
            blocks.append(list(events))
    return blocks


def _find_cycles(arcs: Array, families: list[list[list[int]]], times: Array, period: int) -> None:
    """Between lines that each run every 30 minutes, a change that is missed costs 30 minutes, and not a period."""
    call_of = {event: events[0] for runs in families for events in zip(*runs, strict=True) for event in events}
    parallel = defaultdict[tuple[int, int], list[int]](list)
    for index in np.flatnonzero(arcs["is_change"]).tolist():
        parallel[call_of[arcs["tail"][index]], call_of[arcs["head"][index]]].append(index)
    slacks = (times[arcs["head"]] - times[arcs["tail"]] - arcs["offset"]) % period
    for indices in parallel.values():
        distinct = set(slacks[indices].tolist())
        cycle, rest = divmod(period, len(distinct))
        if not rest and len({slack % cycle for slack in distinct}) == 1:
            arcs["cycle"][indices] = cycle
