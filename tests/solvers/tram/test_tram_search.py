import copy
import itertools
import random
from dataclasses import replace

import numba
import numpy as np
import pytest

from solvers.alns.randomness import seeded
from solvers.tram import parameters as op
from solvers.tram.alns.insertion import repair
from solvers.tram.alns.removal import destroy
from solvers.tram.alns.schedule import new_plan, new_problem, regular_times
from solvers.tram.alns.search import evaluate, schedule_of
from solvers.tram.exact.assignment import assign_exactly
from solvers.tram.problem.check import check_plan
from solvers.tram.problem.generate import generate_tramway
from solvers.tram.problem.instance import (
    REJECTED,
    Container,
    Handling,
    Schedule,
    Stop,
    Tramway,
    as_plan,
    freight_cost,
    waiting_of,
)
from solvers.tram.solver import TramAlns, TramExact
from sweep import Violation
from tests.project import solve

call_destroy = numba.njit(lambda *arguments: destroy(*arguments))
call_repair = numba.njit(lambda *arguments: repair(*arguments))


def tiny_tramway(seed):
    """Two stations. Everybody alights at the next stop, so to board all who fit is best."""
    rng = random.Random(seed)
    arrivals = np.array([[rng.choice([0, 1, 4]) * (stop % 2 == 0) for _ in range(11)] for stop in range(4)])
    stops = tuple(Stop(stop % 2, 1, 1 + (stop % 2 == 0), 1, 1000 * (stop % 2)) for stop in range(4))
    starts = [(rng.randrange(4), rng.choice([0, 2])) for _ in range(3)]
    containers = [Container(at, stop, stop + 1, at + 3, 2, f"C{i}") for i, (at, stop) in enumerate(starts)]
    handling, capacity = Handling(1000, 1000, 40_000, 20_000), rng.choice([6, 50])
    return Tramway(
        ("A", "B"), stops, 1.0, 0.0, 2, 2, capacity, 4, handling, 4, 9.0, arrivals, tuple(sorted(containers))
    )


def objectives_or_none(tramway, schedule):
    try:
        return check_plan(tramway, as_plan(tramway, schedule))
    except Violation:
        return None


def assignments(tramway, schedule):
    choices = itertools.product(range(REJECTED, len(schedule.times)), repeat=len(tramway.containers))
    found = (objectives_or_none(tramway, schedule._replace(carriers=np.array(choice))) for choice in choices)
    return [objectives for objectives in found if objectives]


def schedules(tramway):
    steps = [range(stop.run + stop.least_dwell, stop.run + stop.most_dwell + 1) for stop in tramway.stops]
    paths = [path for parts in itertools.product(range(5), *steps) if (path := np.cumsum(parts))[-1] < 11]
    for services in (*itertools.combinations(paths, 1), *itertools.combinations(paths, 2)):
        boarding = np.zeros((len(services), 4), int)
        for (number, times), stop in itertools.product(enumerate(services), range(4)):
            queue = tramway.arrivals[stop, : times[stop + 1]].sum() - boarding[:, stop].sum()
            boarding[number, stop] = min(queue, tramway.capacity)
        yield Schedule(np.array(services), boarding, np.full(3, REJECTED))


@pytest.mark.parametrize("seed", range(8))
def test_exact_and_alns_agree_with_brute_force(seed):
    tramway = tiny_tramway(seed)
    optimum = min(one for schedule in schedules(tramway) for one in assignments(tramway, schedule))
    exact = TramExact().solve(tramway, op.ExactParameters(), 0)
    assert (exact.objective, exact.objective2) == pytest.approx(optimum)
    assert (check_plan(tramway, exact.solution), exact.metrics["proven2"]) == (pytest.approx(optimum), True)
    found = TramAlns().solve(tramway, op.TramParameters(), seed)
    assert (found.objective, found.objective2) == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(8))
def test_the_last_assignment_agrees_with_brute_force(seed):
    tramway = tiny_tramway(seed)
    feasible = [schedule for schedule in schedules(tramway) if objectives_or_none(tramway, schedule)]
    for schedule in random.Random(seed).sample(feasible, 5):
        assigned, proven = assign_exactly(tramway, schedule, 1000)
        assert (objectives_or_none(tramway, assigned), proven) == (min(assignments(tramway, schedule)), True)


@pytest.mark.parametrize(
    "change",
    [{}, {"capacity": 30}, {"handling": Handling(2000, 3000, 40_000, 15_000)}],
    ids=["roomy", "full", "slow doors"],
)
@pytest.mark.parametrize("layovers", [False, True])
def test_every_operator_keeps_the_rules_and_both_objectives_right(change, layovers):
    tramway, choose, rng = replace(generate_tramway("TRAM-100"), **change), random.Random(0), seeded(0)
    problem = new_problem(tramway, op.TramParameters(warm_up=0, layovers=layovers))
    evaluate(problem, plan := new_plan(tramway, regular_times(tramway, 0)))
    removals = op.REMOVE_AND_SHIFT, op.REMOVE_FOR_PASSENGERS, op.REMOVE_FOR_FREIGHT, op.REMOVE_NEIGHBOURS
    insertions = op.INSERT_IN_WIDEST_GAP, op.INSERT_FOR_PASSENGERS, op.INSERT_BEST_PATH
    pairs = [*itertools.product(removals, insertions), *[(op.SHIFT_CALLS, op.PUSH_NEIGHBOURS)] * 4]
    for destroyer, repairer in choose.choices(pairs, k=150):
        before = schedule_of(problem, plan)
        call_destroy(destroyer, problem, plan, rng)
        if (score := call_repair(repairer, problem, plan, rng, np.inf)).cost == np.inf:
            plan = new_plan(tramway, before.times)
            continue
        schedule = schedule_of(problem, plan)
        assert int(score.cost) == waiting_of(tramway, schedule)
        assert check_plan(tramway, as_plan(tramway, schedule)) == pytest.approx(
            (int(score.cost) / tramway.arrivals.size, freight_cost(tramway, schedule))
        )


@pytest.mark.parametrize("acceptance", ["hill-climbing", "record-to-record"])
def test_the_published_method_improves_on_its_start_and_stops_on_stagnation(acceptance):
    day = generate_tramway("TRAM-central-all")
    start, found = (
        TramAlns().solve(day, op.TramParameters(method="published", acceptance=acceptance, **params), 0)
        for params in ({"iterations": 0}, {"iterations": 10**6, "stagnation": 200, "start_deviation": 0.01})
    )
    assert found.objective < start.objective
    assert found.metrics["iterations_done"] == found.metrics["best_iteration"] + 200
    assert found.objective2 <= found.metrics["compiled_objective2"]
    assert [row.calls > 0 for row in found.operators] == [True] * 5 + [False] * 4


def test_exact_reports_a_bound_at_its_time_limit():
    row = solve("tram-exact", "TRAM-120", time_limit=0.01)
    assert (row["status"], row["proven"], row["repeatable"]) == ("ok", 0, False)
    assert row["bound"] < row["objective"]


def test_a_flow_and_a_seed_give_the_same_freight_under_other_settings():
    small, large, edge = map(
        generate_tramway, ["TRAM-uniform-all-v1-d1", "TRAM-uniform-all-v5-d5", "TRAM-uniform-edge"]
    )
    assert small.containers == large.containers
    assert (small.periods, len(small.stops), small.freight_capacity, large.freight_capacity) == (2880, 20, 10, 50)
    assert {one[1:3] for one in edge.containers} == {(0, 9), (10, 19)}


SERVICES = [
    {"arrival": 1, "departures": [2, 4, 5, 7], "boarding": [2, 0, 0, 0]},
    {"arrival": 3, "departures": [4, 6, 7, 9], "boarding": [0, 0, 0, 0]},
]


@pytest.mark.parametrize(
    ("change", "service", "carriers", "message"),
    [
        ({"services": 1}, {}, [None, None], "only 1 may"),
        ({"headway": 3}, {}, [None, None], "too closely"),
        ({}, {"departures": [2, 5, 6, 8]}, [None, None], "dwells for 2 minutes"),
        ({}, {"arrival": 0.5}, [None, None], "not a period"),
        ({}, {"boarding": [3, 0, 0, 0]}, [None, None], "than have come"),
        ({"capacity": 1}, {}, [None, None], "takes on 2 passengers"),
        ({"handling": Handling(31_000, 0, 0, 0)}, {}, [None, None], "too little time for its passengers"),
        ({}, {}, [None, 0], "too early or too late for C1"),
        ({"max_delay": 1}, {}, [1, None], "too early or too late for C0"),
        ({"capacity": 3}, {}, [0, None], "no room"),
        ({}, {}, [1, 1], "too little time for its containers"),
        ({"handling": Handling(0, 0, 1, 1)}, {}, [1, 1], "the depot at stop 0 holds 2"),
        ({}, {}, [2, None], "does not run"),
        ({}, {}, [0], "must be listed"),
    ],
)
def test_the_checker_refuses(change, service, carriers, message):
    containers = Container(0, 0, 1, 3, 2, "C0"), Container(2, 0, 1, 9, 2, "C1")
    tramway = replace(tiny_tramway(0), arrivals=np.ones((4, 11), int), containers=containers, capacity=50)
    plan = {"services": copy.deepcopy(SERVICES), "containers": [{"id": f"C{i}", "service": i} for i in range(2)]}
    assert check_plan(tramway, plan) == ((4 * 66 - 2 * 9) / 44, 0)
    plan["services"][0] |= service
    plan["containers"] = [{"id": f"C{i}", "service": carrier} for i, carrier in enumerate(carriers)]
    with pytest.raises(Violation, match=message):
        check_plan(replace(tramway, **change), plan)
