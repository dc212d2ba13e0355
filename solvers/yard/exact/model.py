"""The paper's integer programme, with identical resources pooled so that it has no symmetry.

A binary says that one task follows another on a resource of a pool; a route's first task pays for the
resource. Start times are shared by the requests of a process, and big-M rows are as tight as the windows.
"""

import itertools
import math
import time
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.mip.highs import Programme, proof_metrics
from solvers.yard.arrays.makeup import add_make_up, first_make_up
from solvers.yard.arrays.model import Model, Process
from solvers.yard.parameters import Costs, ExactParameters
from sweep.api import Outcome

_DEPOT = -1


class _Pool(NamedTuple):
    resources: list[int]
    tasks: list[int]
    follows: dict[tuple[int, int], int]  # (task or _DEPOT, next task): variable


def solve_exactly(model: Model, params: ExactParameters, seed: int) -> Outcome:
    deadline = time.perf_counter() + params.time_limit
    make_up = first_make_up(model)
    formulation = _Formulation(model, params, seed)
    programme = formulation.programme
    # Banking everything is always feasible, so there is a plan however soon the time is up.
    start = [(variable, float(make_up[block] == train)) for (block, train), variable in formulation.takes.items()]
    start += [(variable, 1.0) for variable in formulation.banked]
    start += [(variable, 0.0) for pool in formulation.pools for variable in pool.follows.values()]
    programme.solve(deadline - time.perf_counter(), start)
    blocks, routes = formulation.read(programme.values()) if programme.has_solution else (make_up, {})
    resources = [-1] * len(model.tasks)
    for resource, route in routes.items():
        for task in route:
            resources[task] = resource
    banked = sum(len(task.requests) for task, resource in zip(model.tasks, resources, strict=True) if resource < 0)
    objective = params.resource_cost * len(routes) + params.bank_cost * banked
    plan = model.as_plan(blocks, _earliest_starts(model, blocks, routes), resources)
    metrics = proof_metrics(objective, _rounded_up(max(0.0, programme.bound), params))
    return Outcome(objective, plan, metrics=metrics, repeatable=programme.optimal)


def _rounded_up(bound: float, costs: Costs) -> float:
    """To the next value that an objective can take."""
    whole = costs.resource_cost.is_integer() and costs.bank_cost.is_integer()
    step = math.gcd(int(costs.resource_cost), int(costs.bank_cost)) if whole else 0
    return step * math.ceil(bound / step - 1e-6) if step else bound


def _earliest_starts(model: Model, blocks: list[int], routes: dict[int, list[int]]) -> list[int]:
    """Whole minutes from the decisions alone, free of the solver's tolerances."""
    processes = model.processes
    tasks = model.tasks
    pairs = list(model.precedences)
    for hump, train in zip(model.humps, blocks, strict=True):
        pairs += [(model.process_of[train, "SCL"], hump), (hump, model.process_of[train, "COU"])]
    arcs = [(before, after, processes[before].duration) for before, after in pairs]
    for resource, route in routes.items():
        kind = model.yard.resources[resource].type
        arcs += [
            (tasks[a].last, tasks[b].first, model.lag(kind, tasks[a], tasks[b])) for a, b in itertools.pairwise(route)
        ]
    starts = [process.earliest for process in processes]
    for _ in processes:
        late = [(before, after, lag) for before, after, lag in arcs if starts[before] + lag > starts[after]]
        if not late:
            break
        for before, after, lag in late:
            starts[after] = max(starts[after], starts[before] + lag)
    return starts


class _Formulation:
    def __init__(self, model: Model, costs: Costs, seed: int) -> None:
        self._model = model
        self._costs = costs
        self.programme = programme = Programme(seed)
        self._starts = [
            programme.variable(process.earliest, process.latest, integer=False) for process in model.processes
        ]
        self._spans = [model.span(task) for task in model.tasks]
        self.banked = [programme.variable(cost=costs.bank_cost * len(task.requests)) for task in model.tasks]
        for before, after in model.precedences:
            programme.require(
                [(self._starts[after], 1), (self._starts[before], -1)],
                at_least=model.processes[before].duration,
            )
        self.takes = add_make_up(
            programme, model, {block: model.trains_for(block) for block in range(len(model.humps))}
        )
        self._add_interchanges()
        twins = defaultdict(list)
        for index, resource in enumerate(model.yard.resources):
            twins[resource.type, resource.skills].append(index)
        self.pools = [self._add_pool(resources) for resources in twins.values()]
        self._add_covering()
        self._add_head_counts()

    def read(self, values: NDArray[np.float64]) -> tuple[list[int], dict[int, list[int]]]:
        blocks = [train for (_, train), variable in self.takes.items() if values[variable] > 0.5]
        routes = {}
        for pool in self.pools:
            chosen = [pair for pair, variable in pool.follows.items() if values[variable] > 0.5]
            successors = dict(chosen)
            firsts = [task for before, task in chosen if before == _DEPOT]
            for resource, first in zip(pool.resources, firsts, strict=False):
                route = routes[resource] = [first]
                while route[-1] in successors:
                    route.append(successors[route[-1]])
        return blocks, routes

    def _order_if(self, before: int, after: int, lag: int, conditions: list[int]) -> None:
        """If one of these binaries is 1, `after` starts at least `lag` after `before`."""
        big = self._model.processes[before].latest + lag - self._model.processes[after].earliest
        if big > 0:
            terms = [
                (self._starts[after], 1),
                (self._starts[before], -1),
                *((variable, -big) for variable in conditions),
            ]
            self.programme.require(terms, at_least=lag - big)

    def _add_interchanges(self) -> None:
        model = self._model
        connected: dict[tuple[int, int], int] = {}
        for (block, train), variable in self.takes.items():
            hump = model.humps[block]
            classify = model.process_of[train, "SCL"]
            if (hump, train) not in connected:
                link = connected[hump, train] = self.programme.variable()
                self._order_if(classify, hump, model.processes[classify].duration, [link])
                self._order_if(hump, model.process_of[train, "COU"], model.processes[hump].duration, [link])
            self.programme.require([(connected[hump, train], 1), (variable, -1)], at_least=0)

    def _may_follow(self, kind: int, before: int, after: int) -> bool:
        tasks = self._model.tasks
        processes = self._model.processes
        one = tasks[before]
        other = tasks[after]
        if processes[one.last].train == processes[other.first].train and other.first <= one.last:
            return (processes[other.first].kind, processes[one.last].kind) == ("UNC", "SPC")
        return processes[one.last].earliest + self._model.lag(kind, one, other) <= processes[other.first].latest

    def _add_pool(self, resources: list[int]) -> _Pool:
        model = self._model
        programme = self.programme
        resource = model.yard.resources[resources[0]]
        tasks = [index for index, task in enumerate(model.tasks) if task.skill in resource.skills]
        follows = {(_DEPOT, task): programme.variable(cost=self._costs.resource_cost) for task in tasks}
        for before, after in itertools.permutations(tasks, 2):
            if self._may_follow(resource.type, before, after):
                follows[before, after] = programme.variable()
        programme.require([(follows[_DEPOT, task], 1) for task in tasks], at_most=len(resources))
        balance: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for (before, after), variable in follows.items():
            balance[before].append((variable, -1))
            balance[after].append((variable, 1))
        for task in tasks:
            programme.require(balance[task], at_least=0)
        return _Pool(resources, tasks, follows)

    def _add_covering(self) -> None:
        model = self._model
        into = [[(variable, 1.0)] for variable in self.banked]
        alike = defaultdict(list)
        for pool in self.pools:
            kind = model.yard.resources[pool.resources[0]].type
            for (before, after), variable in pool.follows.items():
                into[after].append((variable, 1))
                if before != _DEPOT:
                    alike[before, after, model.lag(kind, model.tasks[before], model.tasks[after])].append(variable)
        for terms in into:
            self.programme.require(terms, 1, 1)
        for (before, after, lag), variables in alike.items():
            self._order_if(model.tasks[before].last, model.tasks[after].first, lag, variables)

    def _add_head_counts(self) -> None:
        """Cuts against routes that close on themselves: work of some skills needs resources with them."""
        model = self._model
        offered = [model.yard.resources[pool.resources[0]].skills for pool in self.pools]
        for skills in dict.fromkeys([*(frozenset([task.skill]) for task in model.tasks), *offered]):
            tasks = [index for index, task in enumerate(model.tasks) if task.skill in skills]
            used = [
                variable
                for pool, own in zip(self.pools, offered, strict=True)
                for (before, _), variable in pool.follows.items()
                if before == _DEPOT and own & skills
            ]
            for crowd in _crowds(
                [(model.processes[model.tasks[t].first], model.processes[model.tasks[t].last]) for t in tasks]
            ):
                terms = [*used, *(self.banked[tasks[member]] for member in crowd)]
                self.programme.require([(variable, 1) for variable in terms], at_least=len(crowd))
            self._add_workloads(tasks, used)

    def _add_workloads(self, tasks: list[int], used: list[int]) -> None:
        """The tasks that must end by some time need their minutes of resources before it."""
        processes = self._model.processes
        all_tasks = self._model.tasks
        begins = {task: processes[all_tasks[task].first].earliest for task in tasks}
        ends = {
            task: processes[all_tasks[task].last].latest + processes[all_tasks[task].last].duration for task in tasks
        }
        for end in sorted(set(ends.values())):
            inside = [task for task in tasks if ends[task] <= end]
            length = end - min(begins[task] for task in inside)
            minutes = [
                (self.banked[task], self._spans[task] + processes[all_tasks[task].last].duration) for task in inside
            ]
            if (total := sum(amount for _, amount in minutes)) > length:
                self.programme.require([*minutes, *((variable, length) for variable in used)], at_least=total)


def _crowds(tasks: list[tuple[Process, Process]]) -> list[tuple[int, ...]]:
    """Sets of tasks, by position, that are under way at one moment whatever the schedule; and each task alone."""
    held = [(first.latest, last.earliest + last.duration) for first, last in tasks]
    crowds = [tuple(i for i, (begin, end) in enumerate(held) if begin <= moment < end) for moment, _ in held]
    return list(dict.fromkeys([*filter(None, crowds), *((i,) for i in range(len(tasks)))]))
