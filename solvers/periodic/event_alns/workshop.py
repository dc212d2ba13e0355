"""What the operators work with, and the evaluation of their result."""

from typing import NamedTuple

import numpy as np

from solvers.alns.compiling import Array, Record, copy_array, kernel, record, small_kernel
from solvers.alns.randomness import uniform
from solvers.alns.score import GAVE_UP
from solvers.periodic.event_alns.graph import Graph, events_of, members, slack_of
from solvers.periodic.event_alns.retiming import ABSENT, FINE, Table, mark, new_table
from solvers.periodic.event_alns.routing import Router, count_flows, keep, new_router, reroute, set_cost, undo
from solvers.periodic.event_problem.instance import EventNetwork
from solvers.periodic.parameters import PeriodicParameters


class Plan(NamedTuple):
    state: Record  # its total, and the number of the evaluation that gave that
    times: Array


class Workshop(NamedTuple):
    graph: Graph
    router: Router
    table: Table
    state: Record
    flows: Array  # the passengers on each arc, a few accepted moves ago at most
    usual_flows: Array  # their moving average
    hoped_flows: Array  # those that there would be if the removed lines met all others
    fines: Array
    times: Array  # of the plan that the iteration started from
    removed: Array  # lines, in a queue
    chosen: Array  # work space for lines or events
    pull: Array  # work space, by line


def new_plan(times: Array, total: float) -> Plan:
    return Plan(record(total=float(total), evaluation=0), times.copy())


def new_workshop(network: EventNetwork, graph: Graph, params: PeriodicParameters) -> Workshop:
    names = "most_removed", "most_pushes", "recount_after"
    shares = "noise", "memory", "cut_strength"
    state = record(
        **{name: int(getattr(params, name)) for name in names},
        **{name: float(getattr(params, name)) for name in shares},
        scale=1.0,  # what a line's transfers cost, roughly
        removed=0,  # the length of the queue
        evaluations=0,
        accepted=0,  # since the flows were counted
    )
    events = len(graph.line_of)
    return Workshop(
        graph=graph,
        router=new_router(network, graph),
        table=new_table(graph),
        state=state,
        flows=np.zeros(len(graph.arcs)),
        usual_flows=np.zeros(len(graph.arcs)),
        hoped_flows=np.zeros(len(graph.arcs)),
        fines=np.full(len(graph.arcs), FINE),
        times=np.zeros(events, np.int32),
        removed=np.zeros(events, np.int32),
        chosen=np.zeros(events, np.int32),
        pull=np.zeros(graph.lines),
    )


@small_kernel
def total_of(shop: Workshop, plan: Plan) -> float:
    return plan.state.total


@small_kernel
def copy_plan(source: Plan, target: Plan) -> None:
    target.state.total = source.state.total
    target.state.evaluation = source.state.evaluation
    copy_array(source.times, target.times)


@kernel
def remove(shop: Workshop, line: int) -> None:
    events = events_of(shop.graph, line)
    for event in events:
        if shop.table.marks[event] == ABSENT:
            return
    mark(shop.table, events, ABSENT)
    shop.removed[shop.state.removed] = line
    shop.state.removed += 1


@kernel
def recount(shop: Workshop, memory: float, rng: Record) -> None:
    count_flows(shop.router, shop.flows, rng)
    for arc in range(shop.graph.ridden):
        usual = memory * shop.usual_flows[arc] + (1 - memory) * shop.flows[arc]
        shop.usual_flows[arc] = usual if usual > 1e-3 else 0.0  # arcs without weight cost no time
    shop.state.accepted = 0


@kernel
def count_hoped_flows(shop: Workshop, rng: Record) -> None:
    """Changes to and from the removed lines get short random waits, so that each call favours other routes."""
    graph = shop.graph
    marks = shop.table.marks
    longest = uniform(rng) ** 2
    for index in range(graph.ridden):
        arc = graph.arcs[index]
        if marks[arc.tail] == ABSENT or marks[arc.head] == ABSENT:
            wait = int(longest * uniform(rng) * arc.cycle) if arc.is_change else 0
            set_cost(shop.router, index, arc.least_cost + min(wait, arc.span))
    reroute(shop.router, False)
    count_flows(shop.router, shop.hoped_flows, rng)
    undo(shop.router)


@kernel
def start_from(shop: Workshop, plan: Plan, rng: Record) -> None:
    """Brings the routes in line with the plan, which is the last one evaluated if that was accepted."""
    if plan.state.evaluation != shop.state.evaluations:
        undo(shop.router)
    elif shop.router.state.arcs:
        keep(shop.router)
        shop.state.accepted += 1
        if shop.state.accepted >= shop.state.recount_after:
            recount(shop, shop.state.memory, rng)
    copy_array(plan.times, shop.times)


@kernel
def evaluate(shop: Workshop, plan: Plan) -> float:
    """The total with all passengers rerouted. GAVE_UP for a plan that is infeasible or unchanged."""
    graph = shop.graph
    for event in range(len(plan.times)):
        if plan.times[event] == shop.times[event]:
            continue
        for index in members(graph.incident, event):
            arc = graph.arcs[index]
            if arc.head != event and plan.times[arc.head] != shop.times[arc.head]:
                continue  # it has its turn at its head
            slack = slack_of(arc, plan.times, graph.period)
            if slack > arc.span:
                undo(shop.router)
                return GAVE_UP
            if index < graph.ridden:
                set_cost(shop.router, index, arc.least_cost + slack)
    if not shop.router.state.arcs:
        undo(shop.router)
        return GAVE_UP
    shop.state.evaluations += 1
    plan.state.evaluation = shop.state.evaluations
    plan.state.total = reroute(shop.router, False)
    return plan.state.total
