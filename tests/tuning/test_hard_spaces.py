"""Tight constraints, settings that find no solution, one instance, and budgets of time."""

import json
import time
from pathlib import Path

import pytest

import sweep

pytestmark = pytest.mark.slow

SOLVERS = """
import random, time
from pathlib import Path
from sweep import Outcome, solver
numbered = solver(generate=lambda name: int(name[1:]))

@numbered
def weights(i, seed, a=0.1, b=0.1, c=0.1, d=0.1, e=0.1, f=0.1, g=0.1, h=0.1, m=5, n=5, kind="x"):
    assert seed > 0
    return 1 + 3 * (a - 0.5) ** 2 + c + d + e + f + g + h + (m - 70) ** 2 / 1e4 + seed % 5 * 0.001

@numbered
def penalised(i, seed, pen: float = 50.0):
    return Outcome(status="infeasible") if pen < 2 * i else 100 + pen + seed % 3 * 0.01

@numbered
def timed(i, seed, x: float = 0.5):
    with open(Path(__file__).with_name("starts.log"), "a") as log:
        print(time.time(), file=log)
    time.sleep(0.4)
    return 2 + x
"""
EIGHT = {name: {"from": 0, "to": 1} for name in "abcdefgh"}
SUM = "+".join(EIGHT)


@pytest.fixture
def tune(project):
    project.write("s.py", SOLVERS)

    def run(solver, instances="i{1..20}", workers=0, **section):
        config = {"name": "s", "solver": f"s.py:{solver}", "instances": instances, "tune": section}
        sweep.tune(config, workers=workers, mlflow=False)
        folder = project.store / "campaigns/s"
        return json.loads((folder / "study.json").read_text()) | {"text": (folder / "winner.yaml").read_text()}

    return run


def tried():
    return [run for run in sweep.export("s").to_pylist() if run["variant"] != "defaults"]


@pytest.mark.parametrize(
    ("space", "constraint", "holds"),
    [
        (EIGHT, f"{SUM} <= 1", lambda run: sum(map(run.get, EIGHT)) <= 1),
        (EIGHT, f"{SUM} == 1", lambda run: sum(map(run.get, EIGHT)) == pytest.approx(1, abs=1e-11)),
        (
            {"a": {"from": 0.001, "to": 1, "log": True}, "b": {"from": 0, "to": 50}},
            "a + 2 * b == 1",
            lambda run: run["a"] + 2 * run["b"] == pytest.approx(1, abs=1e-11),
        ),
        (
            {"m": {"from": 0, "to": 900}, "n": {"from": 0, "to": 900}, "kind": ["x", "y"]},
            "m + n == 100 and kind == 'y'",
            lambda run: (run["m"] + run["n"], run["kind"]) == (100, "y"),
        ),
    ],
)
def test_tight_constraints_are_searched_and_kept(tune, space, constraint, holds):
    study = tune("weights", runs=200, space=space, constraints=constraint)
    assert study["improved"]
    assert study["trials"] > 20
    assert all(map(holds, tried()))


def test_constraints_that_leave_only_the_defaults_are_named(tune):
    assert (
        "no other setting could be tried" in tune("weights", runs=40, space={"m": [5, 6]}, constraints="m < 6")["text"]
    )


@pytest.mark.parametrize("seed", range(4))
def test_one_candidates_infeasible_removes_no_instance(tune, seed):
    section = {"test_instances": "i{1..6}", "space": {"pen": {"from": 0, "to": 100}}, "seed": seed}
    study = tune("penalised", "i{7..16}", runs=300, **section)
    assert 32 <= study["changes"]["pen"]["tuned"] < 45
    assert study["improved"]


def test_a_winner_that_fails_where_the_defaults_succeed_is_not_better(tune):
    """The race is too short to meet all the instances, so often every finalist fails on one that it has missed."""
    caught = 0
    for seed in range(8):
        section = {"test_instances": "i{1..6}", "space": {"pen": {"from": 0, "to": 100}}, "seed": seed}
        study = tune("penalised", ["i{7..12}", "j{1..12}", "i24"], runs=120, **section)
        failed = {run["instance"] for run in tried() if run["variant"] == study["winner"] and run["status"] != "ok"}
        if failed:
            assert not study["improved"]
            assert f"finds no solution on {failed.pop()}, where the defaults find one" in study["text"]
            caught += 1
    assert caught


def test_one_instance_is_judged_on_fresh_seeds(tune):
    study = tune("weights", "i1", runs=100, space={"a": {"from": 0, "to": 1}})
    assert "better than the defaults on fresh seeds of the training instance" in study["text"]
    assert (study["verdict"]["unit"], study["verdict"]["runs"]) == ("run", 7)
    assert "Warning" not in study["text"]


@pytest.mark.parametrize("workers", [0, 2])
def test_start_up_uses_no_time_and_no_run_starts_after_it(tune, workers):
    study = tune("timed", workers=workers, time="2s", space={"x": {"from": 0, "to": 1}})
    time.sleep(0.5)
    starts = [float(line) for line in Path("starts.log").read_text().split()]
    assert len(starts) >= 3
    assert max(starts) - min(starts) < 2.5
    assert study["runs"] == len(sweep.export("s")) == sweep.status()["runs"][0].as_py()


def test_status_shows_the_budget(tune):
    study = tune("weights", runs=150, space=EIGHT)
    assert sweep.status()["progress"].to_pylist() == [f"finished, {study['runs']} of 150 runs"]
