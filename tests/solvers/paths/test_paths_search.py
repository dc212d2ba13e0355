import itertools
import json
import random
from dataclasses import replace

import numba
import numpy as np
import pytest

from solvers.alns.randomness import seeded
from solvers.paths import parameters as op
from solvers.paths.alns.operators import destroy, new_workshop, repair
from solvers.paths.alns.search import construct
from solvers.paths.arrays.events import REFUSED, problem_of
from solvers.paths.arrays.plans import as_plan
from solvers.paths.genetic.genes import decode, encode, genome_of
from solvers.paths.genetic.search import randomise
from solvers.paths.problem.check import check_plan
from solvers.paths.problem.generate import generate_requests
from solvers.paths.problem.instance import (
    Call,
    Journey,
    MostHeadway,
    Requests,
    Running,
    Station,
    Track,
    TrainType,
    Wish,
)
from solvers.paths.solver import PathsAlns, PathsExact, PathsGenetic
from sweep import Violation
from tests.project import solve

call_destroy = numba.njit(lambda *arguments: destroy(*arguments))
call_repair = numba.njit(lambda *arguments: repair(*arguments))
call_decode = numba.njit(lambda *arguments: decode(*arguments))


def tiny_requests(seed):
    """Three journeys over A - B - C, where B has one inner track."""
    rng = random.Random(seed)
    stations = tuple(Station(name, 1, ()) for name in "ABC")
    types = TrainType("fast", (1, 2), (0, 0), (2, 3)), TrainType("slow", (2, 3), (1, 1), (3, 3))
    running, headways = (Running(3, 2, 2, 1, 0), Running(6, 5, 5, 4, 0)), ((2, 1), (3, 2))
    tracks = tuple(Track(*ends, running, headways) for ends in ((0, 1), (1, 2), (2, 1), (1, 0)))
    journeys = []
    for name in "xyz":
        route, time = rng.choice([(0, 1, 2), (0, 1, 2), (2, 1, 0), (0, 1, 0)]), rng.randint(10, 12)
        calls = (
            Call(route[0], True, Wish(), Wish(time, time - 1, time + 1)),
            Call(1, route[0] == route[2] or rng.random() < 0.6, Wish(), Wish()),
            Call(route[2], True, Wish(time + 8), Wish()),
        )
        journeys.append(Journey(name, rng.randrange(2), rng.randint(10, 40), False, 1.0, 2.0, calls))
    rules = [
        {},
        {"single_tracks": ((0, 1), (1, 0), (1, 2), (2, 1))},
        {
            "most_headways": tuple(
                MostHeadway(1, 2, a, b, headways[a][b]) for a, b in itertools.product(range(2), repeat=2)
            )
        },
        {"overtaking": True},
    ]
    return Requests(stations, types, tracks, tuple(journeys), 1.0, **rules[seed % 4])


def plan_of(*paths):
    def calls(times):
        middle = {"arrival": times[1], "departure": times[2], "inner_track": 1}
        return [{"departure": times[0]}, middle, {"arrival": times[3]}]

    return {"journeys": [{"calls": path and calls(path)} for path in paths]}


def profit_or_none(requests, paths):
    try:
        return check_plan(requests, plan_of(*paths))
    except Violation:
        return None


OVERTAKING_PAYS = [243, 387]  # few seeds give such a case


@pytest.mark.parametrize("seed", [*range(20), *OVERTAKING_PAYS])
def test_every_solver_agrees_with_brute_force(seed):
    requests = tiny_requests(seed)
    paths = [np.cumsum(parts).tolist() for parts in itertools.product(range(9, 14), range(7), range(4), range(7))]
    options = [
        [None, *(p for p in paths if profit_or_none(requests, [p if i == own else None for i in range(3)]) is not None)]
        for own in range(3)
    ]
    optimum = max(profit_or_none(requests, choice) or 0 for choice in itertools.product(*options))
    for solver, params in [
        (PathsExact(), op.MipParameters()),
        (PathsExact(), op.MipParameters(formulation="steps")),
        (PathsAlns(), op.PathsParameters(iterations=2000)),
        (PathsGenetic(), op.GeneticParameters(iterations=10_000, mutations=4)),
    ]:
        outcome = solver.solve(requests, params, seed)
        assert outcome.objective == check_plan(requests, outcome.solution) == optimum
        assert outcome.metrics.get("bound", optimum) == pytest.approx(optimum)


def test_single_tracks_longest_headways_and_overtaking_each_change_some_optimum():
    def optimum(requests):
        return PathsExact().solve(requests, op.MipParameters(), 0).objective

    for seeds, sign in ((range(1, 20, 4), -1), (range(2, 20, 4), -1), (OVERTAKING_PAYS, 1)):
        ruled = list(map(tiny_requests, seeds))
        plain = [replace(one, single_tracks=(), most_headways=(), overtaking=False) for one in ruled]
        changes = [sign * (optimum(one) - optimum(other)) for one, other in zip(ruled, plain, strict=True)]
        assert min(changes) >= 0 < max(changes)


def test_every_operator_keeps_the_rules_and_the_profit_right():
    requests, choose, rng = generate_requests("PATHS-30-h10"), random.Random(0), seeded(0)
    problem = problem_of(requests)
    shop, times = new_workshop(problem, op.PathsParameters()), np.full(len(problem.events), REFUSED)
    construct(shop, times, rng)
    for destroyer, repairer in choose.choices(list(itertools.product(range(4), range(4, 8))), k=300):
        call_destroy(destroyer, shop, times, rng)
        forgone = call_repair(repairer, shop, times, rng, np.inf).objective
        assert problem.journeys["profit"].sum() - forgone == check_plan(requests, as_plan(requests, problem, times))


def test_any_genes_decode_to_a_plan_worth_their_fitness_and_back():
    requests, rng = generate_requests("PATHS-30-h10"), seeded(0)
    problem = problem_of(requests)
    genome, times = genome_of(problem), np.full(len(problem.events), REFUSED)
    genes = np.zeros(len(genome.low), np.int32)
    for _ in range(100):
        randomise(genome, genes, rng)
        worth, stopped = call_decode(problem, genome, genes, times)
        assert worth == check_plan(requests, as_plan(requests, problem, times))
        assert stopped > 0
        encode(problem, genome, times, genes)
        assert call_decode(problem, genome, genes, times) == (worth, 0)


@pytest.mark.parametrize(
    "params",
    [
        {"selection": "roulette"},
        {"crossover_points": 1, "whole_journeys": False},
        {"crossover_rate": 0},
        {"elitism": 0.05},
        {"violation_penalty": 0.1},
        {"creep_share": 0},
    ],
)
def test_each_option_of_the_genetic_algorithm_changes_a_search_that_improves(params):
    requests = generate_requests("PATHS-46")
    usual, other = (
        PathsGenetic().solve(requests, op.GeneticParameters(iterations=5050, start="random", **given), 0)
        for given in ({}, params)
    )
    assert other.solution != usual.solution
    assert other.trace[0].best < other.trace[-1].best == other.objective == check_plan(requests, other.solution)
    assert other.metrics["iterations_done"] == 5050


def test_the_greedy_start_is_better_than_a_random_one():
    greedy, chance = (solve("paths", "PATHS-46", iterations=100, start=start) for start in ("greedy", "random"))
    assert greedy["objective"] > 1.5 * chance["objective"]


def test_the_generator_has_the_papers_size_and_must_refuse_requests():
    requests = generate_requests("PATHS-106")
    inner_tracks = sum(station.inner_tracks for station in requests.stations)
    assert (len(requests.stations), inner_tracks, len(requests.tracks), len(requests.types)) == (15, 90, 42, 3)
    exact = solve("paths-exact", "PATHS-8")
    assert (exact["proven"], exact["refused"] > 0) == (1, True)
    assert solve("paths-alns", "PATHS-8", iterations=5000)["objective"] == exact["objective"]


@pytest.mark.parametrize("solver", ["paths", "paths-alns", "paths-exact"])
def test_mandatory_journeys_run_or_are_proven_impossible(solver):
    row = solve(solver, "PATHS-8-m3")
    assert all(journey["calls"] for journey in json.loads(row["solution"])["journeys"][:3])
    row = solve(solver, "PATHS-8-m8")
    assert row["status"] == "infeasible"
    assert "These mandatory journeys cannot all run: J" in row["error"]


def test_a_search_that_merely_found_no_plan_says_so():
    row = solve("paths", "PATHS-8-m3", start="random", iterations=1)
    assert row["status"] == "timeout"
    assert "One exists" in row["error"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ([11, 14, 16, 19], "catches up|too closely"),
        ([13, 16, 18, 21], "catches up with x"),
        ([15, 18, 20, 23], "follows x too closely after B"),
        ([17, 21, 22, 25], "has run for 4 minutes"),
        ([20, 23, 26, 29], "stays for 3 minutes"),
        ([40, 43, 44, 47], "outside its window"),
        ([20.5, 23.5, 24.5, 27.5], "between two steps"),
        (None, "y is mandatory"),
    ],
)
def test_the_checker_refuses(second, message):
    calls = tuple(Call(station, True, Wish(), Wish(None, 0, 30)) for station in range(3))
    journeys = Journey("x", 1, 5, False, 0, 0, calls), Journey("y", 0, 7, True, 0, 0, calls)
    requests = Requests(**vars(tiny_requests(0)) | {"journeys": journeys})
    assert check_plan(requests, plan_of([10, 16, 18, 24], [20, 23, 24, 27])) == 12
    with pytest.raises(Violation, match=message):
        check_plan(requests, plan_of([10, 16, 18, 24], second))
    back = journeys[1]._replace(calls=calls[::-1])
    with pytest.raises(Violation, match="both on inner track 1 of B"):
        check_plan(
            Requests(**vars(requests) | {"journeys": (journeys[0], back)}), plan_of([10, 16, 18, 24], [15, 18, 19, 22])
        )
