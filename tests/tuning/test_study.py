import importlib.util
import json
import socket
import sys
import urllib.request
from pathlib import Path

import pytest
import yaml
from optuna.samplers import GPSampler

import sweep
from sweep import InputError
from sweep.campaign.config.reading import read_config
from sweep.tuning.design.reading import make_design
from tests.project import ROOT, answers, wait_for

BOWL = """
import os, random, time
from typing import Literal
from sweep import parameter, solver

def cost(scale, seed, x, iterations, shape, depth, low, high, weight_a, offset, fault, pause, grain):
    time.sleep(pause * iterations / 100)
    if x > 0.9 and fault == "exit":
        os._exit(1)
    if x > 0.9 and fault == "hang":
        time.sleep(60)
    if x > 0.6 and fault == "raise":
        raise RuntimeError
    luck = random.Random(str((scale, seed, x, shape, depth, low, high, weight_a))).gauss(0, 0.01)
    value = 1 + (x - 0.7) ** 2 + 0.1 * (shape == "flat") + 1 / iterations + luck
    return scale * (round(value / grain) * grain if grain else value) + offset

def declared(maximise):
    @solver(generate=lambda name: 10 ** (int(name[1:]) % 4), maximise=maximise, name=f"bowl{maximise}")
    def bowl(
        scale,
        seed,
        x: float = parameter(0.1, ge=0, le=1, tune=(0, 1)),
        iterations: int = 100,
        shape: Literal["flat", "round"] = parameter("flat", tune=("flat", "round")),
        depth: int = parameter(3, ge=1, tune=(1, 100), log=True, when={"shape": "round"}),
        low: float = 0,
        high: float = 1,
        weight_a: float = 2,
        offset: float = 0,
        fault: str = "",
        pause: float = 0,
        grain: float = 0,
    ):
        value = cost(scale, seed, x, iterations, shape, depth, low, high, weight_a, offset, fault, pause, grain)
        return -value if maximise else value
    return bowl

bowl, dome = declared(False), declared(True)
"""


@pytest.fixture
def study(project):
    project.write("bowl.py", BOWL)

    def write(tune="runs: 300", rest="", solver="bowl"):
        return project.write("s.yaml", f"solver: bowl.py:{solver}\ninstances: ['i{{1..20}}']\ntune: {{{tune}}}\n{rest}")

    return write


def tune(config, **options):
    return sweep.tune(config, **{"workers": 0, "mlflow": False, **options})


def findings(store="sweep-store"):
    return json.loads(Path(store, "campaigns/s/study.json").read_text())


@pytest.mark.parametrize(
    ("solver", "rest"),
    [("bowl", ""), ("dome", ""), ("bowl", "params: {offset: -50}"), ("bowl", "params: {grain: 0.1, offset: -1}")],
)
def test_the_optimum_is_found_whatever_the_objectives_sign_or_ties(study, solver, rest):
    winner = tune(study(rest=rest, solver=solver)).to_pylist()[0]
    assert (winner["improved"], winner["shape"]) == (True, "round")
    assert winner["x"] == pytest.approx(0.7, abs=0.25 if "grain" in rest else 0.12)
    assert len(sweep.export("s")) == findings()["runs"] <= 300


@pytest.mark.slow
def test_outputs(study, project):
    output = project.invoke("tune", study(), "--workers", 0)
    found, runs = findings(), sweep.export("s").to_pylist()
    assert "better than the defaults on held-out instances" in output
    assert "Wins/ties/losses: 8/0/0 by instance" in output
    assert max(found["importance"], key=found["importance"].get) in ("x", "shape")
    carried = {row["undone"][0]: row["per_cent"]["mean"] for row in found["ablation"]}
    assert carried["x"] == pytest.approx(36, abs=4)  # (0.7 - 0.1)² on an objective of about 1

    # The test instances meet only the winner, the defaults and the ablations, on seeds that chose nothing.
    tested = [run for run in runs if run["instance"] in found["test"]]
    assert not set(found["test"]) & set(found["training"])
    assert {run["variant"] for run in tested if "without" not in run["variant"]} == {"defaults", found["winner"]}
    assert not {run["seed"] for run in tested} & {run["seed"] for run in runs if run not in tested}

    winner = project.store / "campaigns/s/winner.yaml"
    x = yaml.safe_load(winner.read_text())["params"]["x"]
    assert sweep.solve("bowl.py:bowl", "i1", params=winner)["x"].to_pylist() == [x]
    assert sweep.compare(winner, workers=0, mlflow=False)["verdict"].to_pylist() == ["better"]
    for rest in (f"params: {winner}", f"variants: {{tuned: {winner}}}"):
        config = project.write("r.yaml", f"solver: bowl.py:bowl\ninstances: [i1]\n{rest}")
        assert sweep.run(config, workers=0, mlflow=False)["x"].to_pylist() == [x]

    _, parent, mirrored = project.mlflow("s")
    trials = {run.info.run_id: run for run in mirrored if run.data.tags.get("railsweep.role") == "trial"}
    leaves = [run for run in mirrored if "railsweep.key" in run.data.tags]
    assert sorted(run.data.tags["railsweep.key"] for run in leaves) == sorted(run["key"] for run in runs)
    assert all(trials[run.data.tags["mlflow.parentRunId"]].data.params["x"] == run.data.params["x"] for run in leaves)
    assert sum("score" in trial.data.metrics for trial in trials.values()) == len(found["progress"]) > 50
    assert {trial.data.tags["mlflow.parentRunId"] for trial in trials.values()} == {parent.info.run_id}

    with socket.create_server(("127.0.0.1", 0)) as free:
        url = f"http://127.0.0.1:{free.getsockname()[1]}"
    project.start(
        winner.with_name("optuna.log"), "--host", "127.0.0.1", "--port", url.split(":")[-1], program="optuna-dashboard"
    )
    wait_for(lambda: answers(f"{url}/api/studies"))
    served = json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"{url}/api/studies/0"))
    assert len(served["trials"]) == found["trials"]


@pytest.mark.slow
def test_neither_workers_nor_a_kill_change_the_result(study, project):
    config = study("runs: 120", "params: {pause: 0.05}")
    expected = tune(config, store="plain")
    driver = project.start("tune", config, "--workers", 2, "--no-mlflow")
    wait_for(lambda: len(project.stored_keys()) > 5)
    driver.kill()
    driver.wait()
    assert len(project.stored_keys()) < findings("plain")["runs"]
    project.sweep("tune", config, "--workers", 1, "--no-mlflow")
    assert findings() == findings("plain")
    assert tune(config).equals(expected)
    assert sorted(project.stored_keys()) == sorted(sweep.export("s", store="plain")["key"].to_pylist())


def test_a_larger_budget_continues_the_study(study):
    tune(study("runs: 100"))
    raced = {run["key"] for run in sweep.export("s").to_pylist() if run["seed"] < 10**8}
    assert tune(study("runs: 200")).equals(tune(study("runs: 200"), store="fresh"))
    assert len(raced) > 60
    assert raced <= set(sweep.export("s")["key"].to_pylist())


@pytest.mark.parametrize("runs", [20, 21, 37, 64])
@pytest.mark.parametrize("options", ["", ", screen: 10, pareto: true"])
def test_the_budget_is_never_exceeded(study, project, runs, options):
    tune(study(f"runs: {runs}{options}"))
    assert runs / 4 <= len(project.stored_keys()) <= runs


def test_a_time_budget_ends_the_study_and_a_rerun_repeats_it(study, project):
    config = study("time: 4s", "params: {pause: 0.02}")
    first = tune(config)
    stored = len(project.stored_keys())
    assert sum(sweep.export("s")["seconds"].to_pylist()) < 4
    assert tune(config).equals(first)
    assert len(project.stored_keys()) == stored


def test_gp_says_that_it_needs_pytorch(study, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)  # as if it were not installed
    with pytest.raises(InputError, match=r"needs PyTorch.*pip install torch"):
        tune(study("runs: 100, sampler: gp"))


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="the gp sampler needs PyTorch")
def test_the_gp_sampler_proposes_from_its_model(study, monkeypatch):
    """Its first proposals are random, and for those `sample_relative` gives nothing."""
    proposals, sample = [], GPSampler.sample_relative

    def sample_and_note(*arguments):
        proposals.append(sample(*arguments))
        return proposals[-1]

    monkeypatch.setattr(GPSampler, "sample_relative", sample_and_note)
    test_samplers(study, "gp")
    assert any(proposals)


@pytest.mark.parametrize("sampler", ["cma-es", "qmc", "random"])
def test_samplers(study, sampler):
    config = study(f"runs: 100, sampler: {sampler}, space: [x, shape, depth]")
    trials = tune(config)
    assert trials["x"][0].as_py() == pytest.approx(0.7, abs=0.25)
    assert tune(config, store="again").equals(trials)


def test_kinds_of_dimension_conditions_and_constraints(study):
    space = "shape: , depth: , iterations: {ordered: [50, 100, 200]}, low: {from: 0, to: 1}, "
    space += "high: {from: 0, to: 1, when: {iterations: [100, 200]}}, 'weight_*': on-off"
    tune(study(f"runs: 200, space: {{{space}}}, constraints: [low <= high, low + high <= 1.5]"))
    runs = [run for run in sweep.export("s").to_pylist() if "without" not in run["variant"]]
    assert {run["iterations"] for run in runs} == {50, 100, 200}
    assert {run["weight_a"] for run in runs} == {0, 2}
    assert {run["depth"] for run in runs if run["shape"] == "flat"} == {3}
    assert len({run["depth"] for run in runs}) > 5
    assert {run["high"] for run in runs if run["iterations"] == 50} == {1}
    assert all(run["low"] <= run["high"] and run["low"] + run["high"] <= 1.5 for run in runs)


def test_a_small_space_is_exhausted_without_spending_the_budget(study):
    trials = tune(study("runs: 5000, space: [shape]"))
    assert trials["shape"].to_pylist() == ["round", "flat"]
    assert findings()["improved"]


def test_screening_promotes_only_some_to_the_full_budget(study):
    assert tune(study("runs: 200, screen: 10"))["improved"][0].as_py()
    runs = sweep.export("s").to_pylist()
    screened, full = ({run["variant"] for run in runs if run["iterations"] == budget} for budget in (10, 100))
    assert min(len(screened - full), len(screened & full)) > 5


def test_the_pareto_front(study):
    tune(study("runs: 200, pareto: true", "params: {pause: 0.004}"))
    rows = findings()["pareto"]
    for row in rows:
        beaten = any(other["seconds"] <= row["seconds"] and other["per_cent"] < row["per_cent"] for other in rows)
        assert row["on_front"] != beaten
    changes = {row["setting"]: row["changes"] for row in rows}
    tuned = {name: change["tuned"] for name, change in findings()["changes"].items()}
    assert (changes["defaults"], changes[findings()["winner"]]) == ({}, tuned)
    assert changes[f"{findings()['winner']} at 6 iterations"] == tuned | {"iterations": 6}
    assert {"defaults", findings()["winner"], f"{findings()['winner']} at 6 iterations"} <= {
        row["setting"] for row in rows
    }


@pytest.mark.parametrize(
    ("fault", "status", "workers"),
    [("raise", "error", 0), ("hang", "timeout", 0), pytest.param("exit", "crashed", 2, marks=pytest.mark.shared_ray)],
)
def test_a_failing_candidate_loses_and_the_study_goes_on(study, project, fault, status, workers):
    config = study("runs: 60, sampler: qmc", f"params: {{fault: {fault}}}\ntimeout: 0.3s")
    project.invoke("tune", config, "--workers", workers, "--no-mlflow", code=1)
    assert set(sweep.export("s")["status"].to_pylist()) == {"ok", status}
    assert 0.1 < findings()["changes"]["x"]["tuned"] <= (0.6 if fault == "raise" else 0.9)


def test_parameters_that_do_nothing_give_no_evidence(study, project):
    output = project.invoke("tune", study("runs: 100, space: {low: {from: 0, to: 1}}"), "--workers", 0, "--no-mlflow")
    assert "No evidence of improvement" in output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("seed: 1", "s.yaml:3: tune needs a budget"),
        ("runs: 5", "tune.runs is 5, but must be at least 20"),
        ("time: soon", "is not a duration"),
        ("runs: 50, sampler: tpa", "must be 'tpe'"),
        ("runs: 50, space: [shap]", "Did you mean shape?"),
        ("runs: 50, space: {x: {from: 0, to: 2}}", "tune.space.x has a value that is 2.0, but must be at most 1"),
        ("runs: 50, space: [low]", "has no tuning range"),
        ("runs: 50, space: [depth]", "has no effect unless shape is round"),
        ("runs: 50, constraints: [lo <= high]", "Did you mean low?"),
        ("runs: 50, constraints: ['x < len(open(1))']", "is not a comparison"),
        ("runs: 50, constraints: [x > 2]", "leave no setting"),
        ("runs: 50, test_instances: [i3, i30]", "i3, which is also a training instance"),
        ("runs: 50, screen: 100", "must be below"),
    ],
)
def test_a_bad_study_is_refused(study, project, options, message):
    with pytest.raises(InputError) as error:
        tune(study(options))
    assert message in str(error.value)
    assert not project.store.exists()


def test_the_default_space_leaves_out_what_is_held_or_idle():
    space = make_design(read_config(ROOT / "configs/line-tune.yaml")).space
    assert {"sigma1", "eta", "reheatings", "end_temperature", "weight_remove_random"} <= set(space.dimensions)
    assert not {"omega1", "start_deviation", "weight_shift_trains", "least_weight", "iterations"} & set(
        space.dimensions
    )
    assert [space.legal(space.defaults | {"sigma1": 1, "sigma3": 7})[f"sigma{i}"] for i in (1, 2, 3)] == [7, 5, 1]


@pytest.mark.xdist_group("kernels")
@pytest.mark.slow
def test_the_yard_example(project):
    trials = tune(ROOT / "configs/yard-tune.yaml", overrides={"tune.runs": 40, "iterations": 20})
    assert len(trials) > 5
    assert set(sweep.export("yard-tune")["status"].to_pylist()) == {"ok"}


@pytest.mark.slow
@pytest.mark.shared_ray
def test_the_tutorial(project):
    """Writes its files and runs its commands, as they stand in the manual."""
    text = (ROOT / "docs/tuning.md").read_text().split("## An example")[1].split("\n## ")[0]
    output = ""
    for block in text.split("```")[1::2]:
        kind, first, *rest = block.splitlines()
        if kind == "yaml":
            project.write(first.removeprefix("# "), "\n".join(rest))
        for command in [first, *rest] if kind == "sh" else ():
            output += project.invoke(*command.split("#")[0].split()[1:])
    assert "better than the defaults on held-out instances" in output
    assert "“tuned” is better than “defaults”" in output
    assert Path("tuned.html").exists()


def test_time_that_ends_before_the_test_is_named_as_the_reason(study, project):
    output = project.invoke("tune", study("time: 0.01s", "params: {pause: 0.05}"), "--workers", 0, "--no-mlflow")
    assert "the time ran out before the held-out test" in output
