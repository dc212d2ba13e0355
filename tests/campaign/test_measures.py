"""Time and area as the measure."""

import csv
import json
import math

import pytest

import sweep
from sweep import InputError
from sweep.campaign.config.reading import read_config
from sweep.campaign.loss.measure import Facts, Measure

SOLVERS = """
import random
from sweep import Outcome, parameter, solver

@solver(generate=lambda name: int(name[1:]), maximise=True)
def work(i, seed, x: float = parameter(1.0, tune=(0.1, 1)), penalty: float = 1, lies: bool = False):
    if i % 4 == 1 and x > 0.5:
        return Outcome(status="timeout")
    if i == 2 or lies:
        return Outcome(status="infeasible", metrics={"nodes": 0 if lies else 10 * x})
    return Outcome(random.random(), metrics={"nodes": 10 * x})

@solver(generate=lambda name: int(name[1:]))
def anytime(i, seed, at: int = parameter(50, tune=(1, 100)), silent: bool = False):
    trace = [(0, 0.0, 1000.0), (at, at / 100, 100.0), (100, 1.0, 100.0)]
    return Outcome(100, trace=trace[silent:])
"""
TIME = "measure: time\ntiming: {clock: nodes, cutoff: 20}\n"


@pytest.fixture
def config(project):
    project.write("m.py", SOLVERS)
    return lambda solver, rest: project.write("c.yaml", f"solver: m.py:{solver}\ninstances: ['i{{1..12}}']\n{rest}")


def compare(path, **overrides):
    return sweep.compare(path, workers=0, mlflow=False, overrides=overrides).to_pylist()[0]


def test_a_timeout_is_a_result_with_a_penalty(config, project):
    path = config("work", TIME + "variants: {slow: {}, fast: {params: {x: 0.1}}}")
    output = project.invoke("compare", path, "--workers", 0, "--no-mlflow")
    assert "“fast” is better than “slow”. The mean PAR10 time changes by -56.5" in output
    sweep.report("c")
    files = project.store / "campaigns/c/report-files"
    slow, fast = csv.DictReader((files / "speed.csv").read_text(encoding="utf-8-sig").splitlines())
    assert (slow["solved"], fast["solved"], float(slow["PAR10"])) == ("9", "12", (9 * 10 + 3 * 200) / 12)
    assert float(slow["shifted geometric mean"]) == pytest.approx(10.2**0.75 * 20.2**0.25 - 0.2)
    assert (files / "cactus.svg").exists()
    assert (files / "scatter.svg").exists()

    stored = project.stored_keys()
    assert compare(path, penalty=2)["change"] == 1 - (9 * 10 + 3 * 40) / 12
    assert project.stored_keys() == stored


def test_a_quick_but_false_infeasible_is_a_failure(config):
    row = compare(config("work", TIME + "params: {x: 0.1}\nvariants: {honest: {}, liar: {params: {lies: true}}}"))
    assert (row["failed"], row["baseline failed"]) == (11, 0)
    assert row["verdict"] != "better"


def test_set_still_reaches_a_parameter_called_penalty(config):
    assert read_config(config("work", ""), {"penalty": 3}).document.data["params"] == {"penalty": 3}


def test_a_study_of_time_spends_its_solver_time(config, project):
    path = config("work", TIME + "tune: {solver_time: 500, test_instances: ['i{13..20}']}")
    assert "better than the defaults" in project.invoke("tune", path, "--workers", 0, "--no-mlflow")
    assert json.loads((project.store / "campaigns/c/study.json").read_text())["changes"]["x"]["tuned"] < 0.2
    assert 400 < sum(20 if nodes is None else nodes for nodes in sweep.export("c")["nodes"].to_pylist()) < 550
    assert sweep.status("c")["progress"][0].as_py().endswith("% of the solver time")
    assert compare(project.store / "campaigns/c/winner.yaml")["verdict"] == "better"
    sweep.report("c")
    assert (project.store / "campaigns/c/report-files/cactus.svg").exists()


def test_the_area_rewards_early_solutions_and_not_silence(config):
    path = config("anytime", "measure: area\naverage: plain\nvariants: {late: {}, other: {params: {at: 10}}}")
    assert compare(path)["change"] == pytest.approx(-0.4 * 900)
    silent = compare(path, **{"variants.other.params": {"silent": True}})
    assert (silent["verdict"], silent["change"]) == ("worse", pytest.approx(0.5 * 1000))


def test_the_area_and_the_time_to_a_target_are_tuned(config):
    for rest in ("measure: area", "measure: time\ntiming: {target: 100, cutoff: 0.9}"):
        path = config("anytime", f"{rest}\ntune: {{runs: 100, test_instances: ['i{{13..18}}']}}")
        winner = sweep.tune(path, workers=0, mlflow=False).to_pylist()[0]
        assert winner["improved"]
        assert winner["at"] < 10


@pytest.mark.parametrize(("sign", "target", "time"), [(1, 5, 2), (1, 3, 4), (1, 2, 90), (-1, -5, 2), (-1, -2, 90)])
def test_the_time_to_a_target(sign, target, time):
    run = Facts("ok", sign * 3, 4, [(1, sign * math.inf), (1.5, sign * 8), (2, sign * 5)])
    assert Measure("time", cutoff=9, target=target).read(run, sign, None).value == time


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("measure: time", "c.yaml:3: measure is time, which needs a limit"),
        ("measure: time\ntimeout: 9s\ntiming: {clock: nodes}", "needs a limit"),
        ("penalty: 10", "has no effect without measure: time"),
        ("measure: time\ntiming: {clock: node, cutoff: 5}", "timing.clock is node, but a run"),
        ("measure: time\ntimeout: 1s\ntiming: {cutoff: 5}", "is above the timeout"),
        ("measure: time\ntimeout: 1s\ntiming: {target: best-known}", "i1 has no such value"),
        ("measure: area", "reported no trace"),
    ],
)
def test_a_measure_that_cannot_be_taken_is_refused(config, rest, message):
    with pytest.raises(InputError, match=message):
        compare(config("work", f"{rest}\ngrid: {{x: [0.1, 0.2]}}"))


@pytest.mark.parametrize(
    ("timing", "group"), [("cutoff: 9, target: 1", "seconds"), ("clock: iterations, cutoff: 9, target: 1", "iteration")]
)
def test_a_programs_trace_must_have_the_clock_that_it_is_judged_on(project, timing, group):
    project.script("mine", "#!/bin/sh\necho best 1\n")
    solver = "{command: './mine {instance}', objective: none, trace: 'best (?P<best>.*)'}"
    path = project.write("c.yaml", f"solver: {solver}\ninstances: [a.txt]\nmeasure: time\ntiming: {{{timing}}}")
    with pytest.raises(InputError, match=rf"c.yaml:3: .* has no group \(\?P<{group}>"):
        sweep.run(path, dry_run=True)
