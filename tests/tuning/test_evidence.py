"""Studies of solvers with a planted answer, which one instance, an odd scale or an idle parameter could hide."""

import json
import random

import pytest

from benchmarks.tuning.ours import whole_study
from sweep.campaign.config.reading import read_config
from sweep.tuning.accounting.ledger import Candidate
from sweep.tuning.design.reading import make_design
from sweep.tuning.proposing.encoding import Encoding
from sweep.tuning.testing.undoing import plan_ablation

pytestmark = pytest.mark.slow

SOLVERS = """
import math, random
from sweep import parameter, solver

known = solver(generate=lambda name: int(name[1:]))

def share(default, **more):
    return parameter(default, tune=(0.0, 1.0), **more)

def luck(*causes):
    return random.Random(repr(causes)).gauss(0, 0.02)

@known
def freak(number, seed, x: float = share(0.5), y: float = share(0.5)):
    return math.exp((5 - 5 * x if number == 1 else 0.3 * x) + (y - 0.8) ** 2 + luck(number, seed, x, y))

@known
def crossing(number, seed, x: float = share(0.1), y: float = share(0.5)):
    return 10 ** (number % 4) * ((x - 0.7) ** 2 + (y - 0.3) ** 2 - number / 60 + luck(number, seed, x, y))

@known
def walled(number, seed, x=share(0.2, ge=0), low=share(0.5, ge=0), wall=share(0.2), idle=share(0.5)):
    return 10 - 3 * x + low + 50 * max(0, wall - 0.6)

@known
def noisy(number, seed, x=share(0.9), y=share(0.9), a=share(0.5), b=share(0.5), c=share(0.5)):
    return math.exp((x - 0.2) ** 2 + 0.5 * (y - 0.3) ** 2 + luck(number, seed, x, y, a, b, c))
"""


@pytest.fixture
def config(project):
    project.write("known.py", SOLVERS)

    def make(solver, **tune):
        section = {"runs": 400, "test_instances": "p{21..30}", **tune}
        return {"name": "s", "solver": f"known.py:{solver}", "instances": "p{1..10}", "tune": section}

    return make


@pytest.mark.parametrize("seed", range(2))
def test_one_instance_on_which_settings_differ_hundredfold_does_not_decide(config, seed):
    """The mean log ratio of the ten training instances falls with x, though it rises on nine of them."""
    assert whole_study(config("freak", seed=seed)).winner.values["x"] < 0.15


def test_a_plain_mean_is_decided_by_it_as_asked(config):
    """From x = 0 to 1, the first instance falls from 148 to 1, and each of the other nine rises by 0.35."""
    assert whole_study(config("freak") | {"average": "plain"}).winner.values["x"] > 0.7


@pytest.mark.parametrize("seed", range(2))
def test_objectives_may_cross_zero_and_differ_in_scale(config, seed):
    values = whole_study(config("crossing", seed=seed)).winner.values
    assert (values["x"], values["y"]) == pytest.approx((0.7, 0.3), abs=0.1)


def test_the_winner_changes_only_what_pays_and_its_edges_are_named(config, project):
    """`wall` matters most to the candidates, but its default is as good as any. `low` cannot go below 0."""
    output = project.invoke(
        "tune", project.write("c.yaml", json.dumps(config("walled"))), "--workers", 0, "--no-mlflow"
    )
    study = json.loads((project.store / "campaigns/s/study.json").read_text())
    assert set(study["changes"]) == {"x", "low"}
    assert study["importance"] == pytest.approx({"x": 2.4 / 2.9, "low": 0.5 / 2.9, "wall": 0, "idle": 0}, abs=0.03)
    assert "The winner has x at the upper edge of the range" in output
    assert "lower edge" not in output


def test_in_noise_idle_changes_are_mostly_undone_and_a_large_one_is_not_underrated(config):
    studies = [whole_study(config("noisy", seed=seed)) for seed in range(4)]
    assert sum(found.winner.values[name] != 0.5 for found in studies for name in "abc") <= 2
    assert [found.importance["x"] for found in studies] == pytest.approx([0.49 / 0.67] * 4, abs=0.08)


def test_a_constraint_keeps_only_its_own_parameters_from_being_undone(config):
    design = make_design(read_config(config("noisy", constraints="x >= y")))
    values = {"x": 0.2, "y": 0.1, "a": 1.0, "b": 1.0, "c": 1.0}
    winner = Candidate("winner", values, design.space.setting(values))
    plan = plan_ablation(design, winner, {"x": 1}, pairs=range(6), runs=12)
    assert [group for group, _ in plan.undone.values()] == [["x"], ["a", "b", "c"]]
    assert plan.inseparable == ["y"]


def test_a_blank_importance_has_a_reason(config, project):
    config = config("freak", runs=60, space=["y"], test_instances="p21", deterministic=True)
    output = project.invoke("tune", project.write("c.yaml", json.dumps(config)), "--workers", 0, "--no-mlflow")
    assert "No importance is given, since the winner is not shown to be better" in output


def test_the_model_knows_the_conditions_of_iraces_file(project):
    project.write("scenario.txt", 'maxExperiments = 40\ntrainInstancesFile = "list"')
    project.write("list", "a.txt\nb.txt")
    project.script("target-runner", "#!/bin/sh\necho 1")
    lines = [
        'kind "" c (a, b, c)',
        'size "" i (1, 4)',
        'depth "" i (1, 99) | kind != "a" & size > 1',
        'rate "" r (0, 1) | depth > 0',
    ]
    project.write("parameters.txt", "\n".join(lines))
    space = make_design(read_config("scenario.txt")).space
    encoding, rng = Encoding.of(space), random.Random(0)
    assert (
        encoding.default_row[encoding.names.index("rate")] == 0.5
    )  # it is inactive, which is not the top of its range
    for _ in range(100):
        values = space.at_random(rng)
        assert list(encoding.without_idle(encoding.encode(values)[None])[0]) == list(
            encoding.encode(space.legal(values))
        )
