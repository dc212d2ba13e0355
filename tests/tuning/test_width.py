"""A study's width: chosen from its workers at the first start, and kept."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import pytest

import sweep
from benchmarks.tuning.synthetic import regret
from benchmarks.tuning.virtual import simulate
from sweep.campaign.config.reading import read_config
from sweep.tuning.design.reading import make_design
from sweep.tuning.racing.width import choose_width, why_idle
from tests.project import wait_for

NOISY = {"name": "s", "solver": "benchmarks.tuning.synthetic:noisy", "instances": "case-{1..20}"}
SLOW = """
import random, time
from sweep import parameter, solver

@solver(generate=str)
def slow(name, seed, x: float = parameter(0.1, tune=(0, 1))):
    time.sleep(0.05 * random.random())
    return 1 + (x - 0.7) ** 2 + random.Random(f"{name} {seed} {x}").gauss(0, 0.02)
"""


@pytest.mark.parametrize(
    ("tune", "workers", "width", "reason"),
    [
        ({"runs": 2000}, 0, 6, None),
        ({"runs": 2000}, 4, 6, None),
        ({"runs": 2000}, 24, 48, None),
        ({"time": "1h"}, 256, 512, None),
        ({"runs": 400}, 64, 28, "Raise tune.runs"),
        ({"runs": 2000, "parallel": 10}, 24, 10, "tune.parallel says so"),
    ],
)
def test_the_width_follows_the_workers_unless_something_forbids_it(tune, workers, width, reason):
    design = make_design(read_config(NOISY | {"tune": tune}))
    assert choose_width(design, workers) == width
    warning = why_idle(replace(design, width=width), workers)
    assert reason in warning if reason else warning is None


def test_a_wide_race_keeps_its_workers_busy_and_finds_a_good_setting():
    found = simulate(NOISY | {"tune": {"runs": 2000}}, workers=24, sigma=0.5)
    assert found.busy > 0.8  # on a simulated clock
    assert regret(**found.winner) < 0.025  # the defaults have 0.2


def test_uneven_run_times_do_not_hold_up_a_wide_race():
    found = simulate(NOISY | {"tune": {"runs": 2000}}, workers=24, sigma=1.5)
    assert found.busy > 0.6 * found.campaign_busy  # judged in order, it is about a third


def lines_of(name):
    return Path("sweep-store/campaigns/s", name).read_text().splitlines()


@pytest.mark.slow
def test_a_killed_wide_study_goes_on_from_where_it_was(project):
    project.write("slow.py", SLOW)
    config = project.write("s.yaml", "solver: slow.py:slow\ninstances: ['i{1..20}']\ntune: {runs: 400}")
    driver = project.start("tune", config, "--workers", 5, "--no-mlflow")
    wait_for(lambda: len(project.stored_keys()) > 60)
    driver.kill()
    driver.wait()
    assert not Path("sweep-store/campaigns/s/study.json").exists()
    stored = set(project.stored_keys())
    judged = [json.loads(line) for line in lines_of("race.log")[:-1]]
    before = list(itertools.takewhile(lambda entry: entry[0] != "judged" or entry[1] in stored, judged))
    assert sum(entry[0] == "judged" for entry in before) > 30
    sweep.tune(config, workers=0, mlflow=False)  # on one worker, results would arrive in another order
    assert json.loads(lines_of("clock.json")[0])["width"] == 10
    assert [json.loads(line) for line in lines_of("race.log")[: len(before)]] == before
    assert len(stored - set(sweep.export("s")["key"].to_pylist())) <= 10


@pytest.mark.shared_ray
def test_with_parallel_a_wide_study_repeats_on_any_workers(project):
    project.write("slow.py", SLOW.replace("0.05 *", "0.01 *"))
    config = project.write("s.yaml", "solver: slow.py:slow\ninstances: ['i{1..20}']\ntune: {runs: 200, parallel: 14}")
    assert sweep.tune(config, workers=2, mlflow=False).equals(
        sweep.tune(config, workers=0, mlflow=False, store="other")
    )
