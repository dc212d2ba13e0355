"""Times that keep a set of bounds, from HiGHS. This serves where re-timing one line at a time cannot find any."""

import math
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from solvers.alns.compiling import Array
from solvers.periodic.event_alns.graph import Graph, is_tight

_MOST_ARCS = 1500  # beyond which HiGHS seldom finds anything soon
_MOST_NODES = 5000  # a limit that repeats exactly, as one of time would not


class Answer(NamedTuple):
    times: Array | None
    is_impossible: bool = False


def with_rings_closed(graph: Graph, times: Array, seconds: float) -> Array:
    """New times for each ring and all that is tied to it, since a re-timing moves a ring only as a whole."""
    if not graph.rings.size:
        return times
    tight = graph.arcs[is_tight(graph.arcs, graph.period)]
    tied = DisjointSet(range(len(times)))
    for tail, head in zip(tight["tail"].tolist(), tight["head"].tolist(), strict=True):
        tied.merge(tail, head)
    groups = np.array([tied[tail] for tail in tight["tail"].tolist()])
    for group in sorted({tied[event] for event in graph.rings.tolist()}):
        found = times_that_keep(tight[groups == group], times, graph.period, seconds).times
        times = times if found is None else found
    return times


def times_that_keep(arcs: Array, times: Array, period: int, seconds: float = math.inf) -> Answer:
    """Events that none of the arcs constrains keep their `times`."""
    from solvers.mip.highs import Programme

    arcs = arcs[arcs["span"] < period - 1]
    if len(arcs) > _MOST_ARCS:
        return Answer(None)
    programme = Programme()
    programme.set("mip_max_nodes", _MOST_NODES)
    events = np.union1d(arcs["tail"], arcs["head"]).tolist()
    # Each connected part may be shifted at will, so along a spanning tree no arc needs to pass the period's end.
    # The times then leave the period, by at most the length of all arcs.
    reach = int(arcs["offset"].sum(dtype=np.int64) + arcs["span"].sum(dtype=np.int64))
    variables = {event: programme.variable(0, reach) for event in events}
    trees = DisjointSet(events)
    for arc in np.sort(arcs, order=["span", "tail", "head"]):
        tail, head, offset, span = arc.tolist()[:4]
        terms = [(variables[head], 1.0), (variables[tail], -1.0)]
        if not trees.merge(tail, head):
            laps = reach // period + 2
            terms.append((programme.variable(-laps, laps), period))
        programme.require(terms, offset, offset + span)
    programme.solve(seconds, may_stop=True)
    if not programme.has_solution:
        return Answer(None, programme.infeasible)
    found = times.copy()
    found[events] = np.round(programme.values()[: len(events)]) % period
    is_kept = (found[arcs["head"]] - found[arcs["tail"]] - arcs["offset"]) % period <= arcs["span"]
    return Answer(found if is_kept.all() else None)  # with a long period, rounding may break a bound
