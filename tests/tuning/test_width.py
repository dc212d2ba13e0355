"""A study's width: chosen from its workers at the first start, and kept."""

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
        ({"runs": 2000}, 24, 72, None),
        ({"time": "1h"}, 256, 768, None),
        ({"runs": 400}, 64, 29, "Raise tune.runs"),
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


@pytest.mark.slow
def test_a_killed_study_keeps_its_width_and_so_its_winner(project):
    project.write("slow.py", SLOW)
    config = project.write("s.yaml", "solver: slow.py:slow\ninstances: ['i{1..20}']\ntune: {runs: 220}")
    driver = project.start("tune", config, "--workers", 5, "--no-mlflow")
    wait_for(lambda: len(project.stored_keys()) > 5)
    driver.kill()
    driver.wait()
    assert not Path("sweep-store/campaigns/s/study.json").exists()
    resumed = sweep.tune(config, workers=0, mlflow=False)
    assert json.loads(Path("sweep-store/campaigns/s/clock.json").read_text())["width"] == 15
    assert resumed.equals(sweep.tune(config, workers=0, mlflow=False, store="other", overrides={"tune.parallel": 15}))
