"""Runs that are ended because their trace is behind."""

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import sweep
from sweep.api.reporting import Envelope, Reports, listening
from sweep.campaign.config.reading import read_config
from sweep.campaign.plan import make_plan
from sweep.execute.pool import execute_here

pytestmark = pytest.mark.slow

# `flaw` shows from the start. `heat` costs much early on, and pays only at the end.
ANNEALER = """
import random
import sweep
from sweep import parameter

@sweep.solver(generate=lambda name: 100 + random.Random(name).random() * 50, maximise=SIGN < 0)
def anneal(size, seed, flaw: float = parameter(0.3, tune=(0, 1)), heat: float = parameter(0.0, tune=(0, 1))):
    luck = random.Random(str((size, seed, flaw, heat))).gauss(0, 0.01)
    for step in range(51):
        left = 1 - step / 50
        best = SIGN * size * (1 + 0.2 * flaw - PAY * heat + luck + left * (0.5 + heat * HOT))
        REPORT
    return RESULT
"""
PLAIN = {"SIGN": "1", "PAY": "0", "HOT": "0", "REPORT": "sweep.report_progress(step, best)", "RESULT": "best"}
CONFIG = {"name": "s", "solver": "anneal.py:anneal", "instances": "case-{1..15}"}


def write_solver(project, **changes):
    text = ANNEALER
    for mark, code in (PLAIN | changes).items():
        text = text.replace(mark, code)
    project.write("anneal.py", text)


def tune(config=CONFIG, store="sweep-store", **options):
    return sweep.tune(config | {"tune": {"runs": 300, "capping": True} | options}, store=store, workers=0, mlflow=False)


def censored_runs():
    return [run for run in sweep.export("s").to_pylist() if run["status"] == "censored"]


@pytest.mark.parametrize("sign", ["1", "-1"])
def test_runs_that_lag_are_ended_and_the_test_is_whole(project, sign):
    write_solver(project, SIGN=sign)
    trials = tune()
    winner, censored, stored = trials.to_pylist()[0], censored_runs(), project.stored_keys()
    assert winner["flaw"] < 0.1 and winner["improved"]
    assert len(censored) > 30
    assert all(run["objective"] is None for run in censored)
    assert max(run["seed"] for run in censored) < 10**8  # the race's seeds, and neither the final's nor the test's
    traces = pq.read_table(project.store / "traces")
    assert pc.max(traces.filter(pc.equal(traces["key"], censored[0]["key"]))["iteration"]).as_py() < 43

    assert tune().equals(trials)
    assert project.stored_keys() == stored
    assert sweep.replay(censored[0]["key"])["reproduced"][0].as_py()
    assert sweep.report("s")


def test_a_censored_run_is_not_the_whole_run_and_a_whole_run_does_not_change_the_study(project):
    write_solver(project)
    trials = tune()
    for run in censored_runs()[:3]:
        same = {
            "instances": [run["instance"]],
            "seeds": [run["seed"]],
            "params": {"flaw": run["flaw"], "heat": run["heat"]},
        }
        for store in ("sweep-store", "other"):
            (whole,) = sweep.run(CONFIG | same | {"name": "whole"}, store=store, workers=0, mlflow=False).to_pylist()
            assert whole["status"] == "ok"
    assert tune(store="other").equals(trials)


@pytest.mark.parametrize("seed", range(3))
def test_a_hot_start_that_pays_in_the_end_still_wins(project, seed):
    write_solver(project, PAY="0.1", HOT="3")
    winner = tune(seed=seed).to_pylist()[0]
    assert winner["heat"] > 0.8
    assert winner["flaw"] < 0.2


def test_a_solver_that_catches_everything_is_still_censored(project):
    write_solver(project, REPORT="try: sweep.report_progress(step, best)\n        except BaseException: break")
    tune()
    runs = sweep.export("s").to_pylist()
    assert censored_runs()
    assert max(run["objective"] or 0 for run in runs) < 150 * 1.25  # no best of half a run was taken for a result


def test_a_solver_that_reports_only_at_its_end_is_told_so(project, caplog):
    write_solver(project, REPORT="pass", RESULT="sweep.Outcome(best, trace=[(0, 0, 2 * best), (50, 1, best)])")
    tune(runs=60)
    assert "Capping ended no run" in caplog.text


def test_a_program_is_ended_as_it_prints(project):
    script = '#!/bin/sh\nfor i in 1 2 3 4 5 6 7 8 9 10; do echo "it $i best $((1000 + $2 * 10 - i))"; done\n'
    project.script("search", script + 'if [ -e "$(dirname "$0")/hang" ]; then sleep 600; fi\n')
    solver = {
        "command": "./search {instance} {flaw}",
        "parameters": {"flaw": {"default": 30, "from": 0, "to": 200}},
        "objective": {"pattern": r"best (\d+)"},
        "trace": r"it (?P<iteration>\d+) best (?P<best>\d+)",
    }
    instances = [project.write(f"in/{number}", str(number)) for number in range(10)]
    assert tune({"name": "s", "solver": solver, "instances": instances}, runs=150).to_pylist()[0]["flaw"] < 10
    key = censored_runs()[0]["key"]
    (project.folder / "hang").touch()
    assert sweep.replay(key)["status"][0].as_py() == "censored"


@pytest.mark.xdist_group("kernels")
@pytest.mark.parametrize(
    ("solver", "instance", "iterations"),
    [
        ("line", "TT-3-200-1-5", 200),
        ("yard", "CY-5-fill50-s1", 50),
        ("tram", "TRAM-60-s1", 50),
        ("paths", "PATHS-8-s1", 2000),
        ("paths-alns", "PATHS-8-s1", 50),
        ("periodic", "NET-tiny-s1", 10),
        ("periodic-alns", "NET-tiny-s1", 50),
    ],
)
def test_each_built_in_search_reports_its_own_trace(project, solver, instance, iterations):
    plan = make_plan(
        read_config({"name": "s", "solver": solver, "instances": [instance], "params": {"iterations": iterations}})
    )
    ((_, setting),) = plan.settings
    run = setting.run(plan.instances[setting.solver][0], 1)
    whole = execute_here(run)
    sign = -1 if setting.solver.solver.maximise else 1
    middle = next(point for point in whole.trace if point.iteration >= iterations / 2)
    for margin, status in ((0, "ok"), (-1e-6, "censored")):
        envelope = Envelope("iteration", sign, ((iterations / 2, sign * middle.best + margin),))
        result = execute_here(run.capped(envelope))
        assert result.status == status
    assert (result.trace[-1].iteration, result.trace[-1].best) == (middle.iteration, middle.best)


def test_many_reports_are_thinned_but_for_the_improvements_and_the_last():
    sweep.report_progress(1, 1)  # outside a run
    reports = Reports(None)
    with listening(reports):
        for iteration in range(100_001):
            sweep.report_progress(iteration, -(iteration // 9900))
    assert len(reports.trace) < 300
    assert {*range(100), *range(0, 100_000, 9900), 100_000} <= {point.iteration for point in reports.trace}


def test_a_first_search_is_not_judged_by_the_trace_of_a_second(project, caplog):
    second = "sweep.report_progress(0, best) or sweep.Outcome(best / 2, trace=[(0, 0, best), (50, 1, best / 2)])"
    write_solver(project, RESULT=second)
    assert tune().to_pylist()[0]["flaw"] < 0.1
    assert not censored_runs()
    assert "reports on one search" in caplog.text
