"""The model of all runs: what it finds, how simple its winners are, and what it says of operators."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl

import sweep
from benchmarks.tuning.ours import whole_study
from sweep.campaign.config.reading import read_config
from sweep.tuning.design.reading import make_design
from sweep.tuning.proposing.encoding import Encoding
from sweep.tuning.proposing.surrogate import Observations, Surrogate

SOLVERS = """
import math, random
from pydantic import create_model
from sweep import Outcome, Parameters, Solver, parameter
from sweep.api.outcome import OperatorStatistics

def declared(name, fields, mean, operators=lambda values: ()):
    class Noisy(Solver):
        parameters = create_model(name, __base__=Parameters, **fields)

        def generate(self, instance):
            return 10 ** (3 * random.Random(instance).random())

        def solve(self, scale, params, seed):
            values = dict(params)
            luck = random.Random(str((scale, seed, values))).gauss(0, 0.03)
            return Outcome(scale * math.exp(mean(values) + luck), operators=operators(values))
    Noisy.__name__ = Noisy.__qualname__ = name
    return Noisy

def ranges(names, default=0.2):
    return {name: (float, parameter(default, tune=(0, 1))) for name in names}

# On its own, any move of a or b from the defaults makes things worse.
Ridge = declared("Ridge", ranges("abcde"), lambda v: 3 * (v["a"] - v["b"]) ** 2 - (v["a"] + v["b"]) / 5 + v["c"] / 10)
Sparse = declared("Sparse", ranges(f"x{i}" for i in range(30)), lambda v: -0.2 * (v["x3"] + v["x17"]))

def reports(values):
    bests = {"vital": 30, "harmful": 0}
    return [
        OperatorStatistics(name[7:], "destroy", 100, bests.get(name[7:], 10), 0, 0, 70, [1 / 3, 1.0])
        for name, weight in values.items() if weight
    ]

weights = [f"weight_{name}" for name in ("vital", "harmful", *(f"idle{i}" for i in range(8)))]
Operators = declared(
    "Operators", ranges(weights, 0.5), lambda v: 0.15 * (v["weight_vital"] == 0) + 0.2 * v["weight_harmful"], reports
)

mixed = {
    "kind": (str, parameter("x", tune=("x", "y", "z"))),
    "on": (bool, parameter(False, tune=(False, True), when={"kind": "y"})),
    "depth": (int, parameter(3, tune=(1, 100), log=True, when={"on": True})),
    "few": (int, parameter(2, tune=(1, 4))),
    "rate": (float, parameter(0.012345, tune=(1e-6, 1), log=True)),
}
Mixed = declared("Mixed", mixed, lambda v: 0)
"""


@pytest.fixture
def config(project):
    project.write("m.py", SOLVERS)
    return lambda solver, **tune: {"name": "s", "solver": f"m.py:{solver}", "instances": "i{1..20}", "tune": tune}


def test_a_row_stands_for_the_setting_that_would_be_run(config):
    space = make_design(read_config(config("Mixed", runs=50))).space
    encoding, rng = Encoding.of(space), random.Random(0)
    assert encoding.decode(encoding.default_row) == space.defaults
    for _ in range(200):
        values = space.at_random(rng)
        assert encoding.decode(encoding.without_idle(encoding.encode(values)[None])[0]) == space.legal(values)


def test_an_instance_that_only_some_candidates_met_is_not_taken_for_their_merit(config):
    encoding, rng = Encoding.of(make_design(read_config(config("Ridge", runs=50))).space), np.random.default_rng(0)
    rows = rng.random((300, 5))
    instances = (rng.random(300) < rows[:, 0]).astype(int)  # a high `a` tends to meet the hard instance
    scores = 3 * instances + rows[:, 1] + rng.normal(0, 0.2, 300)
    seen, model = Observations(rows, np.arange(300), instances, instances, scores), None
    for _ in range(3):
        model = Surrogate(encoding, seen, np.zeros(5), model)
    low = np.full((2, 5), 0.1)
    effects, errors = model.contrasts(low + 0.8 * np.eye(5)[:2], low)
    assert effects == pytest.approx([0, 0.8], abs=0.15)
    assert errors.max() < 0.15


@pytest.mark.parametrize("seed", range(2))
def test_a_ridge_is_followed_and_named_as_the_strongest_interaction(config, seed):
    found = whole_study(config("Ridge", runs=400, seed=seed))
    assert min(found.winner.values["a"], found.winner.values["b"]) > 0.85
    names = {found.landscape.parameters[index].name for index in found.landscape.interaction.between}
    assert names == {"a", "b"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_the_winner_changes_little_but_what_matters(config, seed):
    found = whole_study(config("Sparse", runs=500, seed=seed))
    changed = {name for name, value in found.winner.values.items() if value != 0.2}
    assert {"x3", "x17"} <= changed
    assert len(changed) <= 12
    assert found.importance["x3"] + found.importance["x17"] > 0.7
    assert {row.undone[0] for row in found.ablation[:2]} == {"x3", "x17"}


@pytest.mark.slow
def test_operators_are_counted_and_the_report_shows_what_was_learnt(config):
    threads = threadpoolctl.threadpool_info()
    trials = sweep.tune(config("Operators", runs=500), workers=0, mlflow=False)
    assert threadpoolctl.threadpool_info() == threads
    folder = Path("sweep-store/campaigns/s")
    study = json.loads((folder / "study.json").read_text())
    advice = {row["operator"]: row["advice"] for row in study["operators"]}
    assert advice == dict.fromkeys(["vital", "harmful", *(f"idle{i}" for i in range(8))], "cannot tell")
    # One candidate's weights follow the successes, which are the same for all the idle operators.
    following = [row for row in trials.to_pylist() if len({row[f"weight_idle{i}"] for i in range(8)} - {0, 0.5}) == 1]
    assert any(row["weight_vital"] == 1 > row["weight_idle0"] > 0.1 > row["weight_harmful"] for row in following)
    assert sweep.tune(config("Operators", runs=500), workers=0, mlflow=False).equals(trials)

    sweep.report("s")
    drawn = {path.stem for path in (folder / "report-files").glob("*.svg")}
    assert {"effects", "parallel-coordinates", "interaction", "race", "workers", "test-instances"} <= drawn
    assert '"harmful","destroy"' in (folder / "report-files/operators.csv").read_text()
