"""Comparisons that stop when it is clear, margins, groups and many settings."""

import signal
from pathlib import Path

import numpy as np
import pytest

import sweep
from benchmarks.calibration import SHAPES, stopped_early
from tests.project import wait_for

OPTIONS = {"workers": 0, "mlflow": False}
SOLVER = """
import random, time, sweep
@sweep.solver(generate=str, attributes=lambda name: {"odd": int(name[1:]) % 2})
def f(name, seed, x: float = 0, noise: float = 1, odd_only: bool = False, pause: float = 0, fails: bool = False):
    time.sleep(pause)
    if fails and seed == 0:
        raise RuntimeError
    shift = 0 if odd_only and int(name[1:]) % 2 == 0 else x
    return 100 + shift + noise * random.Random(repr((name, seed, x))).gauss(0, 1)
"""


@pytest.fixture
def config(project):
    project.write("s.py", SOLVER)
    return lambda rest, count=30: project.write("c.yaml", f"solver: s.py:f\ninstances: ['i{{1..{count}}}']\n{rest}")


def runs_by(column):
    values = sweep.export("c")[column].to_pylist()
    return {value: values.count(value) for value in values}


def test_each_variant_stops_when_its_verdict_is_settled_and_a_rerun_makes_nothing(project, config):
    path = config("seeds: 4\ngrid: {x: [0, 8, -0.7, 0.001]}\ncompare: {stop_early: true}")
    found = sweep.compare(path, **OPTIONS)
    assert found["verdict"].to_pylist() == ["worse", "better", "no clear difference"]
    counts = runs_by("x")
    assert counts[8] <= 20 < counts[-0.7] < counts[0.001] == counts[0] == 120
    assert len(project.stored_keys()) == sum(counts.values())
    output = project.invoke("compare", path, "--workers", 0, "--no-mlflow")
    assert "0 to run" in output and f"Stopping early took {sum(counts.values())} of the 480 runs" in output
    assert output.count("would settle") == 1 and "compared 2 times" not in output
    assert "“x=8” is worse" in Path(sweep.report("c")["path"][0].as_py()).read_text()


def test_the_verdict_is_the_same_after_a_kill_and_whatever_the_store_has(project, config):
    path = config("seeds: 3\nparams: {pause: 0.03}\ngrid: {x: [0, -1]}\ncompare: {stop_early: true}", 40)
    killed = project.start("compare", path, "--workers", 0, "--no-mlflow")
    wait_for(project.stored_keys)
    killed.send_signal(signal.SIGKILL)
    killed.wait()
    resumed = sweep.compare(path, **OPTIONS).drop_columns("time ratio")
    sweep.run(path, store="whole", overrides={"pause": 0}, **OPTIONS)
    assert sweep.compare(path, store="whole", overrides={"pause": 0}, **OPTIONS).drop_columns("time ratio") == resumed
    assert len(project.stored_keys()) < 120


@pytest.mark.shared_ray
def test_workers_reach_the_same_verdict(project, config):
    path = config("seeds: 3\ngrid: {x: [0, 3, -1]}\ncompare: {stop_early: true}")
    here, there = (sweep.compare(path, store=f"s{count}", workers=count, mlflow=False) for count in (0, 2))
    assert here.drop_columns("time ratio") == there.drop_columns("time ratio")


@pytest.mark.parametrize("stop_early", ["false", "true"])
def test_a_change_within_the_margin_is_equivalent_unless_runs_fail(config, stop_early):
    variants = "a: {}, tiny: {params: {x: 0.2}}, large: {params: {x: 3}}, failing: {params: {fails: true}}"
    rest = f"seeds: 4\nparams: {{noise: 0.05}}\nvariants: {{{variants}}}\n"
    rest += f"compare: {{margin: 1%, stop_early: {stop_early}}}"
    assert sweep.compare(config(rest), **OPTIONS)["verdict"].to_pylist() == ["equivalent", "worse", "worse"]
    assert (runs_by("variant")["tiny"] <= 30) == (stop_early == "true")


def test_more_seeds_are_another_look(project, config):
    path = config("grid: {x: [0, 0.1]}")
    outputs = [project.invoke("compare", path, "--workers", 0, "--no-mlflow", "--set", f"seeds={n}") for n in (1, 1, 2)]
    assert ["compared 2 times" in output for output in outputs] == [False, False, True]


@pytest.mark.parametrize("stop_early", ["false", "true"])
def test_among_very_many_settings_those_near_the_best_are_named(project, config, stop_early):
    values = [9, 0, 0.01, *(8 + step / 100 for step in range(99))]
    path = config(f"seeds: 2\ngrid: {{x: {values}}}\ncompare: {{stop_early: {stop_early}}}", 12)
    output = project.invoke("compare", path, "--workers", 0, "--no-mlflow")
    assert "not clearly ahead of 1 other setting: “x=0" in output
    assert (len(project.stored_keys()) < 1400) == (stop_early == "true")


def test_each_group_gets_a_verdict(project, config):
    path = config("params: {odd_only: true}\ngrid: {x: [0, -5]}\ncompare: {by: odd}")
    output = project.invoke("compare", path, "--workers", 0, "--no-mlflow")
    assert "by odd. 0: no clear difference" in output and "; 1: better" in output


def test_a_figure_that_leaves_settings_out_says_so(config):
    sweep.compare(config(f"grid: {{x: {list(range(12))}}}", 6), **OPTIONS)
    assert (
        "Only 6 of the 12 settings, the baseline and the best" in Path(sweep.report("c")["path"][0].as_py()).read_text()
    )


def test_all_the_looks_together_are_seldom_wrong():
    rng = np.random.default_rng(0)
    words = [stopped_early(*SHAPES["normal"].draw(rng, 20, 0), "relative")[0].word for _ in range(300)]
    assert 3 <= words.count("better") + words.count("worse") <= 21


def test_groups_that_are_asked_for_get_all_their_instances(config):
    sweep.compare(config("seeds: 4\ngrid: {x: [0, 8]}\ncompare: {stop_early: true, by: [odd]}"), **OPTIONS)
    assert runs_by("x") == {0: 30, 8: 30}
