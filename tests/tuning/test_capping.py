"""Runs that are ended early: by a race's cap, or at a timeout with their best so far."""

import runpy
import shutil

import pytest

import sweep
from tests.project import ROOT

SLEEPER = {
    "command": "./sleeper {instance} {pause}",
    "parameters": {"pause": ["0.02", "0.01", "20", "21", "22"]},
    "objective": {"pattern": r"Best: (\S+)"},
}


def test_a_hopeless_run_is_censored_reused_and_never_served_as_whole(project):
    project.script("sleeper", '#!/bin/sh\nsleep "$2"\necho Best: 1\n')
    instances = [project.write(f"in/{number}", str(number)) for number in range(4)]
    config = {"name": "s", "solver": SLEEPER, "instances": instances, "measure": "time", "timeout": "60s"}
    tune = {"runs": 60}
    trials = sweep.tune(config | {"tune": tune}, workers=0, mlflow=False)
    runs, stored = sweep.export("s").to_pylist(), project.stored_keys()
    assert {run["status"] for run in runs if float(run["pause"]) > 1} == {"censored"}
    assert sweep.tune(config | {"tune": tune}, workers=0, mlflow=False).equals(trials)
    assert project.stored_keys() == stored

    for status, missing in (("censored", 1), ("ok", 0)):
        run = next(run for run in reversed(runs) if run["status"] == status and run["variant"] != "defaults")
        same = {"instances": [f"in/{run['instance']}"], "seeds": [run["seed"]], "params": {"pause": run["pause"]}}
        assert sweep.run(config | same | {"name": "whole"}, dry_run=True)["to_run"][0].as_py() == missing


@pytest.mark.parametrize(
    ("grace", "script", "status", "objective"),
    [
        ("5s", 'trap "echo Best: 3; exit 1" TERM\necho Best: 4', "ok", 3),
        ("0.2s", 'trap "" TERM\necho Best: 44\nprintf "Best: 1"', "ok", 44),  # it is cut off in its last line
        ("5s", "echo nothing yet", "timeout", None),
        (0, 'trap "echo Best: 3" TERM\necho Best: 4', "timeout", None),
    ],
)
def test_a_program_with_grace_gives_its_best_so_far(project, grace, script, status, objective):
    project.script("sleeper", f"#!/bin/sh\n{script}\nsleep 30 & wait\n")
    config = {"name": "s", "solver": SLEEPER | {"grace": grace}, "instances": ["a.txt"], "timeout": "0.5s"}
    (run,) = sweep.run(config, workers=0, mlflow=False).to_pylist()
    assert (run["status"], run["objective"], run.get("timed_out")) == (status, objective, objective and 1)


@pytest.mark.skipif(not shutil.which("minisat"), reason="needs minisat")
def test_the_sat_example(project):
    shutil.copytree(ROOT / "configs/sat", project.folder / "sat", ignore=shutil.ignore_patterns("formulas"))
    runpy.run_path("sat/make_formulas.py")
    sweep.tune("sat/minisat.yaml", workers=0, mlflow=False, overrides={"tune.runs": 30})
    statuses = set(sweep.export("minisat")["status"].to_pylist())
    assert {"ok"} <= statuses <= {"ok", "censored", "timeout"}
