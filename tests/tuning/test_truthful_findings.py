"""Studies of solvers whose truth is known: where some settings fail, and what the tables and figures then say."""

import json
import re

import numpy as np
import pytest

import sweep
from benchmarks.tuning.ours import whole_study

pytestmark = pytest.mark.slow

SOLVERS = """
import random
from sweep import Outcome, parameter, solver

known = solver(generate=lambda name: int(name[1:]))

def share(default, **more):
    return parameter(default, tune=(0.0, 1.0), **more)

def noisy(value, *causes):
    return value * random.Random(repr(causes)).gauss(1, 0.01)

@known
def cliff(number, seed, x: float = share(0.2), idle: float = share(0.5)):
    if x > 0.6 and number % 5 == 0:
        return Outcome(status="infeasible")
    return noisy(100 * (2 - x), number, seed, x, idle)

@known
def unlucky(number, seed, x: float = share(0.2), idle: float = share(0.5)):
    if x > 0.3 and random.Random(repr((number, seed))).random() < 0.04:
        return Outcome(status="infeasible")
    return noisy(100 * (2 - x), number, seed, x, idle)

@known
def needy(number, seed, x: float = share(0.2), idle: float = share(0.5)):
    return noisy(1 + (x - 0.8) ** 2, number, seed, x, idle) if x > 0.5 else Outcome(status="infeasible")

@known
def branched(
    number,
    seed,
    kind: str = parameter("a", tune=("a", "b")),
    t: float = share(0.5, when={"kind": "b"}),
    u: float = share(0.5, when={"kind": "a"}),
):
    return noisy(100 + 10 * u if kind == "a" else 70 + 60 * t, number, seed, kind, t, u)

@known
def shares(number, seed, a: float = share(0.25), b: float = share(0.25), c: float = share(0.5)):
    return noisy(1 + (a - 0.7) ** 2 + b**2, number, seed, a, b, c)

@known
def timed(number, seed, x: int = parameter(10, tune=(1, 20))):
    return 26 - x
"""


@pytest.fixture
def config(project):
    project.write("known.py", SOLVERS)

    def make(solver, runs=400, instances="p{1..20}", **tune):
        return {"name": "s", "solver": f"known.py:{solver}", "instances": instances, "tune": {"runs": runs, **tune}}

    return make


def parameter(found, name):
    return next(one for one in found.landscape.parameters if one.name == name)


def test_the_winner_comes_close_to_a_region_that_fails_and_the_figures_mark_that(config):
    found = whole_study(config("cliff"))
    assert 0.55 < found.winner.values["x"] <= 0.6
    x = parameter(found, "x")
    assert len(x.failing) > 10 and min(x.failing) > 0.6
    assert x.effect[2] == pytest.approx(100 * (1.75 / (2 - found.winner.values["x"]) - 1), abs=2)


@pytest.mark.parametrize("seed", [0, 3])
def test_rare_failures_do_not_leave_a_winner_that_is_worse_than_the_defaults(config, seed):
    assert whole_study(config("unlucky", seed=seed)).winner.values["x"] >= 0.2


def test_a_linear_effect_is_drawn_as_one_and_bad_candidates_score_worse_than_the_defaults(config):
    found = whole_study(config("branched"))
    between = [found.landscape.parameters[index].name for index in found.landscape.interaction.between]
    assert sorted(between) == ["kind", "t"]
    with_b = np.array(found.landscape.interaction.scores).take(1, between.index("kind"))
    assert with_b == pytest.approx(100 * 60 / 70 * np.linspace(0, 1, 9), abs=6)
    race = found.race
    worse = [one for one in race.proposer.tried() if one.values["kind"] == "b" and one.values["t"] > 0.7]
    assert min(map(race.elites.distance, worse)) > race.elites.distance(race.proposer.defaults)


def test_the_ablation_says_without_which_change_runs_fail(config, project):
    path = project.write("c.yaml", json.dumps(config("needy", 200, "p{1..60}")))
    report = project.invoke("tune", path, "--workers", 0, "--no-mlflow")
    assert re.search(r"\nx +no solution in (\d+) of \1 runs", report)
    assert "of the 36 training instances, so it is not known to solve the others" in report


def test_no_estimate_is_drawn_and_no_change_undone_against_a_constraint(config):
    found = whole_study(shares := config("shares", 200, constraints="a + b + c == 1"))
    assert sweep.tune(shares, workers=0, mlflow=False)["improved"][0].as_py() and "a" in found.inseparable
    assert found.landscape.interaction is None
    assert parameter(found, "a").effect.count(None) >= 7
    assert all(value == round(value, 3) for value in found.winner.values.values())


def test_timeouts_do_not_blind_the_final_to_steady_differences(config):
    timing = {"measure": "time", "timing": {"clock": "objective", "cutoff": 15}}
    assert [whole_study(config("timed", 200, seed=seed) | timing).winner.values["x"] for seed in range(4)] == [20] * 4
