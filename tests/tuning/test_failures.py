"""Failures that come and go."""

import json
import re
from pathlib import Path

import pytest

import sweep

OPTIONS = {"workers": 0, "mlflow": False}
FLAGS = ("--workers", 0, "--no-mlflow")
SOLVER = """
import os, random
from pathlib import Path
from sweep import parameter, solver

@solver(generate=lambda name: int(name[1:]))
def bowl(size, seed, x: float = parameter(0.1, tune=(0, 1)), y: float = parameter(0.9, tune=(0, 1))):
    with open(Path(__file__).with_name("calls"), "a") as calls:
        calls.write(".")
        call = calls.tell()
    luck = random.Random(repr((size, seed, x, y)))
    if FAILS:
        raise ConnectionError("no licence")
    return size * (1 + (x - 0.7) ** 2 + (y - 0.3) ** 2 + luck.gauss(0, 0.01))
"""


@pytest.fixture
def config(project):
    def write(fails, runs=400):
        project.write("bowl.py", SOLVER.replace("FAILS", fails))
        return project.write("s.yaml", f"solver: bowl.py:bowl\ninstances: ['i{{1..20}}']\ntune: {{runs: {runs}}}")

    return write


def findings():
    return json.loads(Path("sweep-store/campaigns/s/study.json").read_text())


def tuned():
    return [findings()["changes"][name]["tuned"] for name in "xy"]


def test_a_failed_run_is_tried_once_more(config, project):
    output = project.invoke("tune", config("call % 33 == 0"), *FLAGS)
    tried, succeeded = re.search(r"(\d+) runs had another try: (\d+) then succeeded", output).groups()
    assert int(tried) == int(succeeded) == len(Path("calls").read_text()) // 33
    assert findings()["improved"]
    assert tuned() == pytest.approx([0.7, 0.3], abs=0.1)


def test_rare_errors_that_come_back_do_not_cost_the_best_setting_its_win(config):
    sweep.tune(config("luck.random() < 0.03", runs=600), **OPTIONS)
    assert tuned() == pytest.approx([0.7, 0.3], abs=0.1)


def test_errors_that_belong_to_an_instance_do(config):
    sweep.tune(config("x > 0.5 and size % 5 == 0"), **OPTIONS)
    assert 0.4 < tuned()[0] <= 0.5


def test_an_outage_stops_the_study_and_costs_no_budget(config, project, monkeypatch):
    path = config("call >= 60 and 'OUTAGE' in os.environ")
    monkeypatch.setenv("OUTAGE", "1")
    output = project.invoke("tune", path, *FLAGS, code=1)
    assert "in a row failed, and so did one that had worked before" in output
    assert "no licence" in output
    assert len(Path("calls").read_text()) < 140
    assert len(project.stored_keys()) == 59
    monkeypatch.delenv("OUTAGE")
    assert sweep.tune(path, **OPTIONS).equals(sweep.tune(path, store="other", **OPTIONS))


def test_a_long_row_of_settings_that_fail_is_no_outage(config):
    assert len(sweep.tune(config("(x, y) != (0.1, 0.9)", runs=150), **OPTIONS)) > 40
    assert not findings()["changes"]


@pytest.mark.parametrize(("retries", "code"), [(5, 0), (0, 1)])
def test_irace_sets_the_number_of_tries(project, retries, code):
    project.write("scenario.txt", f'maxExperiments = 40\ntrainInstancesFile = "list"\ntargetRunnerRetries = {retries}')
    project.write("list", "a.txt\nb.txt")
    project.write("parameters.txt", 'x "" i (1, 9)')
    tries = 'echo >> "tries-$3-$5"; [ $5 != 1 ] || [ $(wc -l < "tries-$3-$5") -gt 5 ] || exit 1'
    project.script("target-runner", f"#!/bin/sh\n{tries}\necho $5")
    project.invoke("tune", "scenario.txt", "--set", "tune.initial=[{x: 1}]", *FLAGS, code=code)
    assert {len(file.read_text()) for file in Path().glob("tries-*-1")} == {retries + 1}
