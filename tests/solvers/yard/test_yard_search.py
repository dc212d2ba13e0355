import copy
import itertools
import json
import random
from collections import Counter
from pathlib import Path

import numba
import pytest

import sweep
from solvers.alns.loop import Loop
from solvers.alns.randomness import seeded
from solvers.alns.states import copied_state
from solvers.yard.alns import catalogue as op
from solvers.yard.alns.facts import new_problem
from solvers.yard.alns.operators import destroy
from solvers.yard.alns.search import first_plan, search_yard
from solvers.yard.arrays.model import Model
from solvers.yard.parameters import YardParameters
from solvers.yard.problem.check import check_plan
from solvers.yard.problem.generate import generate_yard
from solvers.yard.solver import YardAlns
from sweep import Violation
from tests.project import solve

OPERATORS = op.CATALOGUE.operators
TIGHT = "CY-8-size1-staff1-locos1-overlap1"
call_destroy = numba.njit(lambda *arguments: destroy(*arguments))


def routes_of(plan):
    routes = {}
    for resource, route in enumerate(plan.schedule.routes):
        task = int(route["first"])
        while task >= 0:
            routes.setdefault(resource, []).append(task)
            task = int(plan.schedule.duties[task]["after"])
    return routes


def naive_bounds(model, plan):
    tasks, processes = model.tasks, model.processes
    pairs = list(model.precedences)
    for hump, train in zip(model.humps, plan.takers.tolist(), strict=True):
        pairs += [(model.process_of[train, "SCL"], hump), (hump, model.process_of[train, "COU"])] if train >= 0 else []
    arcs = [(a, b, processes[a].duration) for a, b in pairs]
    for resource, route in routes_of(plan).items():
        kind = model.yard.resources[resource].type
        arcs += [
            (tasks[a].last, tasks[b].first, model.lag(kind, tasks[a], tasks[b])) for a, b in itertools.pairwise(route)
        ]
    earliest, latest = [p.earliest for p in processes], [p.latest for p in processes]
    for _, (a, b, lag) in itertools.product(processes, arcs):
        earliest[b], latest[a] = max(earliest[b], earliest[a] + lag), min(latest[a], latest[b] - lag)
    return earliest, latest


def bounds(plan):
    nodes = plan.schedule.network.nodes
    return nodes["earliest"].tolist(), nodes["latest"].tolist()


def test_the_paper_has_its_40_operators_and_its_defaults():
    params = YardParameters(method="published")
    on = Counter(
        (o.role, o.family) for o, weight in zip(OPERATORS, op.CATALOGUE.starting_weights(params), strict=True) if weight
    )
    assert on == {
        ("destroy", op.REQUESTS): 21,
        ("destroy", op.BLOCKS): 10,
        ("repair", op.REQUESTS): 4,
        ("repair", op.BLOCKS): 5,
    }
    # A plan 1% worse than 200 is accepted half the time at 2 / ln 2.
    assert params.temperatures(200) == pytest.approx((2.8854, 2.8854 * 0.9995**25_000), rel=1e-4)


@pytest.mark.parametrize("operator", OPERATORS, ids=lambda operator: operator.name)
def test_each_operator_keeps_bounds_exact_and_plans_feasible(operator, monkeypatch):
    others_off = {other.parameter: 0 for other in OPERATORS if other.role == operator.role and other != operator}
    params = YardParameters(iterations=60, start_worsening=100, cooling=1, **others_off)
    model = Model(generate_yard(TIGHT))
    seen, looked, advance = set(), [], Loop.advance

    def advance_and_look(loop, run, until):
        advance(loop, run, until)
        current, search = run.states[0], run.search
        if until < 10 * (len(looked) + 1):
            return
        looked.append(until)
        assert bounds(current) == naive_bounds(model, current)
        resources = current.schedule.duties["resource"].tolist()
        for starts in bounds(current):  # every process as early as it can, or every one as late
            plan = model.as_plan(current.takers.tolist(), starts, resources)
            assert check_plan(model.yard, plan, 10, 30) == search.progress["current_objective"]
        seen.add(json.dumps(plan))

    monkeypatch.setattr(Loop, "advance", advance_and_look)
    calls = {row.operator: row.calls for row in search_yard(model, params, 1).operators}
    assert (calls[operator.name], len(looked)) == (60, 6)
    assert len(seen) > 1


def destroyed(operator, seed=0, **values):
    """The model, a plan before, and the tasks and blocks that an operator takes out of it."""
    model = Model(generate_yard("CY-10-s1"))
    problem = new_problem(model, YardParameters(greediness=100, **values))
    before = first_plan(model, problem, seeded(0))
    plan = copied_state(before)
    call_destroy(operator, problem, plan, seeded(seed))
    assert bounds(plan) == naive_bounds(model, plan)
    had, has = before.schedule.duties["resource"], plan.schedule.duties["resource"]
    tasks = [task for task in range(len(had)) if had[task] >= 0 > has[task]]
    return model, before, tasks, [block for block, train in enumerate(plan.takers) if train < 0]


def test_destroy_sizes_are_the_papers():
    # Of 130 requests, from 10% to 40%, where a track's pair may go one over; of 40 blocks, from 4 to 8.
    results = [destroyed(op.REMOVE_RANDOM, seed) for seed in range(60)]
    sizes = [sum(len(model.tasks[task].requests) for task in tasks) for model, _, tasks, _ in results]
    assert 13 <= min(sizes) < 18 < 47 < max(sizes) <= 53
    assert {len(destroyed(op.UNLOAD_RANDOM, seed)[3]) for seed in range(40)} == {4, 5, 6, 7, 8}


def test_removals_take_what_they_are_named_for():
    one = {"min_requests": 1, "max_requests": 1, "min_blocks": 1, "max_blocks": 1}
    model, _, tasks, _ = destroyed(op.REMOVE_IN_RECEIVING_BOWL)
    assert {model.processes[model.tasks[task].last].kind for task in tasks} <= {"UNC", "SPC", "HUM"}
    model, _, tasks, _ = destroyed(op.REMOVE_IN_DEPARTURE_BOWL)
    assert {model.processes[model.tasks[task].last].kind for task in tasks} == {"INS", "BRC", "DEP"}

    model, _, tasks, _ = destroyed(op.REMOVE_TRAIN, **one)
    train_of = [model.processes[task.first].train for task in model.tasks]
    assert tasks == [task for task, train in enumerate(train_of) if train == train_of[tasks[0]]]

    for operator, types in ((op.REMOVE_LEAST_USED_RESOURCE, (1, 2)), (op.REMOVE_LEAST_USED_TRACK, (0,))):
        model, before, tasks, _ = destroyed(operator, **one)
        routes = [
            sorted(route)
            for resource, route in routes_of(before).items()
            if model.yard.resources[resource].type in types
        ]
        assert tasks in routes
        assert len(tasks) == min(map(len, routes))

    for operator, extreme in ((op.UNLOAD_SHORTEST_DWELL, min), (op.UNLOAD_LONGEST_DWELL, max)):
        model, before, _, (block,) = destroyed(operator, **one)
        dwells = [
            model.yard.trains[to].time - model.yard.trains[by].time
            for by, to in zip(model.inbound_of, before.takers, strict=True)
        ]
        assert dwells[block] == extreme(dwells)

    model, before, _, blocks = destroyed(op.UNLOAD_OUTBOUND_TRAIN, **one)
    assert blocks == [block for block, train in enumerate(before.takers) if train == before.takers[blocks[0]]]


@pytest.mark.parametrize("seed", range(6))
def test_the_search_meets_the_proven_optimum(seed):
    rng = random.Random(seed)
    name = f"CY-3-skills{seed % 3}-staff1-locos1-size1-complex{rng.choice([0, 50, 100])}-s{seed}"
    costs = {"bank_cost": rng.choice([30, 30, 4])}
    exact = solve("yard-exact", name, **costs)
    assert (exact["status"], exact["proven"]) == ("ok", 1)
    assert solve("yard", name, **costs)["objective"] == exact["objective"] == exact["bound"]


def test_exact_reports_bound_and_gap_at_its_time_limit():
    row = solve("yard-exact", "CY-10", time_limit=0.5)
    assert (row["status"], row["repeatable"]) == ("ok", False)
    assert row["bound"] <= solve("yard", "CY-10")["objective"]
    assert row["gap"] == pytest.approx(1 - row["bound"] / row["objective"])


@pytest.mark.parametrize(("number", "optimum"), [(1, 110), (2, 80), (100, 150)])
def test_exact_proves_published_optima(data, number, optimum):
    row = solve("yard-exact", data / f"yard/InstancesI1/Trains/trains{number}.csv")
    assert (row["objective"], row["bound"]) == (optimum, optimum)


def test_plan_file_and_plot(project):
    row = sweep.solve("yard", "CY-20-size1", params={"iterations": 0}, out="plan.json", plot="plan.svg").to_pylist()[0]
    plan = json.loads(Path("plan.json").read_text())
    assert list(plan) == ["objective", "blocks", "requests"]
    assert list(plan["requests"][0]) == ["id", "start", "resource"]
    assert (
        plan["objective"]
        == 10 * row["resources_used"] + 30 * row["banked"]
        == check_plan(generate_yard("CY-20-size1"), plan, 10, 30)
    )
    assert row["banked"] > 0
    assert all(text in Path("plan.svg").read_text() for text in ("banked: ", "Make-up", "hump 14"))


def test_the_checker_refuses_each_kind_of_fault():
    yard = generate_yard("CY-5")
    good = YardAlns().solve(yard, YardParameters(iterations=500), 0).solution

    def first(kind, skill=None):
        return next(r.id for r in yard.requests if r.kind == kind and skill in (None, r.skill))

    def refused(message, request=None, blocks=None, **changes):
        plan = copy.deepcopy(good) | ({"blocks": blocks} if blocks else {})
        if request is not None:
            plan["requests"][request].update(changes)
        with pytest.raises(Violation, match=message):
            check_plan(yard, plan, 10, 30)

    hump = good["requests"][first("HUM")]["start"]
    refused("exactly once", 0, id=1)
    refused("not a minute of its window", 0, start=0)
    refused("start at different times", first("HUM", 3), start=hump + 1)
    refused("starts before its UNC ends", first("UNC"), start=hump - 29)
    refused("frees another", first("ARR"), resource=None)
    refused("does not offer", first("UNC"), resource=0)
    refused("does not leave for", blocks=[0] * 20)
    refused("assigns 1", blocks=[5])
    loaded = next(r.id for r in yard.requests if r.kind == "SCL" and r.train == good["blocks"][0])
    refused("is humped before", loaded, start=hump)

    tight = copy.deepcopy(yard.transitions)
    tight[1]["HUM"]["HUM"] = 10_000
    with pytest.raises(Violation, match="cannot get from"):
        check_plan(type(yard)(yard.trains, yard.blocks, yard.requests, yard.resources, tight), good, 10, 30)
    heavy = tuple(type(block)(block.destination, block.train, 41) for block in yard.blocks)
    with pytest.raises(Violation, match="more than its 40 cars"):
        check_plan(type(yard)(yard.trains, heavy, yard.requests, yard.resources, yard.transitions), good, 10, 30)
