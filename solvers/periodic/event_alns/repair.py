"""The repair operators, which re-time the lines that were removed, and the making of a first timetable."""

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, small_kernel
from solvers.alns.randomness import below, shuffle, uniform
from solvers.alns.score import Score
from solvers.periodic.event_alns.destroy import remove_conflicting
from solvers.periodic.event_alns.graph import NONE, events_of, members, slack_of
from solvers.periodic.event_alns.retiming import ABSENT, FINE, PLACED, Prices, mark, retime
from solvers.periodic.event_alns.workshop import Plan, Workshop, count_hoped_flows, evaluate, remove
from solvers.periodic.parameters import INSERT_BEST, INSERT_CONNECTING, INSERT_HOPEFUL, INSERT_PUSHING


@small_kernel
def _random_change(shop: Workshop, line: int, rng: Record) -> int:
    """One between this line and a line that is in place."""
    graph = shop.graph
    events = events_of(graph, line)
    for _ in range(20):
        event = events[below(rng, len(events))]
        arcs = members(graph.incident, event)
        if len(arcs):
            index = arcs[below(rng, len(arcs))]
            arc = graph.arcs[index]
            if arc.is_change and shop.table.marks[arc.tail + arc.head - event] == PLACED:
                return index
    return NONE


@kernel
def repair(operator: int, shop: Workshop, plan: Plan, rng: Record, limit: float) -> Score:
    state = shop.state
    weights = shop.flows if operator == INSERT_BEST else shop.usual_flows
    if operator == INSERT_HOPEFUL and state.removed:
        count_hoped_flows(shop, rng)
        weights = shop.hoped_flows
    noise = 0.0 if operator == INSERT_BEST else state.noise
    pushes = state.most_pushes if operator == INSERT_PUSHING else 0
    shuffle(rng, shop.removed, state.removed)
    wished = NONE
    if operator == INSERT_CONNECTING and state.removed:
        wished = _random_change(shop, shop.removed[state.removed - 1], rng)
    extra = state.scale * uniform(rng) ** 2
    if wished != NONE:
        usual = weights[wished]
        weights[wished] += extra
    placed = 0
    while state.removed:
        state.removed -= 1
        line = shop.removed[state.removed]
        fine = state.scale * uniform(rng) ** 2 if pushes else np.inf
        retime(shop.graph, shop.table, Prices(weights, shop.fines, noise, fine), plan.times, line, rng)
        if pushes and remove_conflicting(shop, plan.times, events_of(shop.graph, line)):
            pushes -= 1
        shop.chosen[min(placed, len(shop.chosen) - 1)] = line
        placed += 1
    # The earlier lines were placed without regard to the later ones.
    for position in range(min(placed - 1, len(shop.chosen))):
        prices = Prices(weights, shop.fines, 0.0, np.inf)
        retime(shop.graph, shop.table, prices, plan.times, shop.chosen[position], rng)
    if wished != NONE:
        weights[wished] = usual
    total = evaluate(shop, plan)
    return Score(total, total, float(placed))


@kernel
def place_all(shop: Workshop, times: Array, rng: Record) -> None:
    graph = shop.graph
    for line in range(graph.lines):
        remove(shop, line)
    shuffle(rng, shop.removed, graph.lines)
    for position in range(graph.lines):
        retime(graph, shop.table, Prices(shop.flows, shop.fines, 1.0, np.inf), times, shop.removed[position], rng)
    shop.state.removed = 0


@kernel
def resolve_conflicts(shop: Workshop, times: Array, rng: Record) -> int:
    """One round over the bounds that are broken, whose number it returns. Each one's fine grows, until it is kept."""
    graph = shop.graph
    prices = Prices(shop.flows, shop.fines, 1.0, np.inf)
    broken = 0
    for index in range(len(graph.arcs)):
        arc = graph.arcs[index]
        if slack_of(arc, times, graph.period) <= arc.span:
            continue
        broken += 1
        shop.fines[index] += FINE
        event, other = (arc.tail, arc.head) if uniform(rng) < 0.5 else (arc.head, arc.tail)
        line = graph.line_of[event] if uniform(rng) < 0.5 else graph.part_of[event]
        is_pair = graph.line_of[other] != graph.line_of[event] and uniform(rng) < 0.3
        if is_pair:
            mark(shop.table, events_of(graph, graph.line_of[other]), ABSENT)
        retime(graph, shop.table, prices, times, line, rng)
        if is_pair:
            retime(graph, shop.table, prices, times, graph.line_of[other], rng)
        if slack_of(arc, times, graph.period) > arc.span and graph.line_of[other] == graph.line_of[event]:
            _force(times, arc, event, graph.period, rng)
    return broken


@small_kernel
def _force(times: Array, arc: Record, event: int, period: int, rng: Record) -> None:
    """Moves one end of an arc within a line, which a re-timing may be unable to see."""
    duration = arc.offset + below(rng, arc.span + 1)
    times[event] = (times[arc.tail] + duration if event == arc.head else times[arc.head] - duration) % period
