"""The destroy operators. They take lines out for the repair to re-time, or shift a part of the network."""

import numpy as np

from solvers.alns.compiling import Array, Record, kernel, small_kernel
from solvers.alns.randomness import below, uniform
from solvers.periodic.event_alns.graph import NONE, events_of, members, slack_of
from solvers.periodic.event_alns.retiming import ABSENT, PLACED, Prices, mark, price_shifts, shift_events
from solvers.periodic.event_alns.workshop import Plan, Workshop, remove, start_from
from solvers.periodic.parameters import REMOVE_RANDOM, REMOVE_RIVALS, SHIFT_CUT, SHIFT_LINES

_MOVING = 0  # the mark of the events that are shifted together
_SINGLE_RUNS = 0.3  # how often a line whose runs may drift apart is taken a run at a time
_LEAST_PULL = 1e-6  # so that a line without any link can still be drawn


@kernel
def _choose_lines(shop: Workshop, count: int, by_conflicts: bool, rng: Record) -> None:
    """Into `shop.chosen`: a random line, and then others as likely as they are linked to those before."""
    graph = shop.graph
    pull = shop.pull
    pull[:] = _LEAST_PULL
    line = below(rng, graph.lines)
    for position in range(count):
        shop.chosen[position] = line
        if position == count - 1:
            return
        pull[line] = -np.inf
        for event in events_of(graph, line):
            for index in members(graph.incident, event):
                arc = graph.arcs[index]
                other = graph.line_of[arc.tail + arc.head - event]
                pull[other] += graph.period - 1 - arc.span if by_conflicts else shop.usual_flows[index]
        total = 0.0
        for other in range(graph.lines):
            total += max(pull[other], 0.0)
        left = uniform(rng) * total
        for other in range(graph.lines):
            if pull[other] > 0 and left >= 0:
                line = other
                left -= pull[other]


@kernel
def remove_conflicting(shop: Workshop, times: Array, events: Array) -> bool:
    """Removes the other lines with which these events break a bound, and says whether there were any."""
    graph = shop.graph
    found = False
    for event in events:
        for index in members(graph.incident, event):
            arc = graph.arcs[index]
            other = arc.tail + arc.head - event
            is_other = shop.table.marks[other] != ABSENT and graph.line_of[other] != graph.line_of[event]
            if is_other and slack_of(arc, times, graph.period) > arc.span:
                remove(shop, graph.line_of[other])
                found = True
    return found


@kernel
def _shift_lines(shop: Workshop, times: Array, rng: Record) -> None:
    """Some connected lines go to another good place in the period, and keep their connections."""
    graph = shop.graph
    table = shop.table
    count = 1 + int(graph.lines / 2 * uniform(rng) ** 3)
    _choose_lines(shop, count, False, rng)
    for position in range(count):
        mark(table, events_of(graph, shop.chosen[position]), _MOVING)
    size = 0
    for event in range(len(times)):
        if table.marks[event] == _MOVING:
            shop.chosen[size] = event
            size += 1
    events = shop.chosen[:size]
    prices = Prices(shop.usual_flows, shop.fines, shop.state.noise, shop.state.scale * uniform(rng))
    price_shifts(graph, table, prices, times, events, _MOVING, rng)
    best = 0
    lowest = np.inf
    for shift in range(1, graph.period):
        cost = table.own[shift] + shop.state.scale * uniform(rng)
        if cost < lowest and table.own[shift] != table.own[0]:
            best = shift
            lowest = cost
    shift_events(times, events, best, graph.period)
    mark(table, events, PLACED)
    remove_conflicting(shop, times, events)


@small_kernel
def _slack_arc(shop: Workshop, times: Array, rng: Record) -> int:
    """One on which passengers lose time, if one is found soon."""
    graph = shop.graph
    for _ in range(100):
        index = below(rng, graph.ridden)
        if shop.usual_flows[index] and slack_of(graph.arcs[index], times, graph.period) % graph.arcs[index].cycle:
            return index
    return NONE


@kernel
def _shift_cut(shop: Workshop, times: Array, rng: Record) -> None:
    """An event moves a little, with all that must follow it, and by chance with those that it would be costly to
    leave.
    """
    graph = shop.graph
    period = graph.period
    marks = shop.table.marks
    is_later = uniform(rng) < 0.5
    seed = _slack_arc(shop, times, rng) if uniform(rng) < 0.5 else NONE
    if seed == NONE:
        first = below(rng, len(times))
        distance = 1 + int(period / 12 * uniform(rng) ** 4)
    else:
        arc = graph.arcs[seed]
        first = arc.tail if is_later else arc.head
        distance = 1 + int(slack_of(arc, times, period) % arc.cycle * uniform(rng) ** 3)
    shift = distance if is_later else period - distance
    hold = shop.state.scale * shop.state.cut_strength * np.exp(3 * (uniform(rng) - 0.5))
    shop.chosen[0] = first
    marks[first] = _MOVING
    size = 1
    position = 0
    while position < size:
        event = shop.chosen[position]
        position += 1
        for index in members(graph.incident, event):
            arc = graph.arcs[index]
            other = arc.tail + arc.head - event
            if (arc.span == period - 1 and not shop.flows[index]) or marks[other] == _MOVING:
                continue
            slack = slack_of(arc, times, period)
            new_slack = slack + (shift if arc.head == event else period - shift)
            new_slack -= period if new_slack >= period else 0
            loss = shop.flows[index] * (new_slack % arc.cycle - slack % arc.cycle)
            if new_slack > arc.span or (loss > 0 and loss > -hold * np.log(1 - uniform(rng))):
                marks[other] = _MOVING
                shop.chosen[size] = other
                size += 1
    shift_events(times, shop.chosen[:size], shift, period)
    mark(shop.table, shop.chosen[:size], PLACED)


@kernel
def destroy(operator: int, shop: Workshop, plan: Plan, rng: Record) -> None:
    graph = shop.graph
    start_from(shop, plan, rng)
    if operator == SHIFT_CUT:
        _shift_cut(shop, plan.times, rng)
        return
    if operator == SHIFT_LINES:
        _shift_lines(shop, plan.times, rng)
        return
    most = min(shop.state.most_removed, graph.lines)
    if operator == REMOVE_RANDOM:  # lines without a link gain nothing from being re-timed at once
        event = events_of(graph, below(rng, graph.lines))
        run = graph.part_of[event[below(rng, len(event))]]
        remove(shop, run if uniform(rng) < _SINGLE_RUNS else graph.line_of[event[0]])
        return
    count = min(2 + int((most - 1) * uniform(rng) ** 2), most)
    _choose_lines(shop, count, operator == REMOVE_RIVALS, rng)
    for position in range(count):
        remove(shop, shop.chosen[position])
