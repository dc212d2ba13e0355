"""A run sees nothing of the run before it."""

import os
import subprocess
import sys

import pytest

import sweep


@pytest.mark.parametrize("rest", ["", "timeout: 60s"], ids=["here", "in another process"])
@pytest.mark.parametrize(
    "source",
    [
        "def toy(i, seed, w: list[float] = [1.0]):\n    w[0] += 1\n    return w[0]",
        "import os\ndef toy(i, seed):\n    here = os.path.exists('a.txt')\n    os.chdir('/')\n    return 1 + here",
        "def toy(i, seed):\n    import numpy as np\n"
        "    return 1 + (np.random.random() == np.random.RandomState(seed).random())",
        "import random, sweep\nclass toy(sweep.Solver):\n    def solve(self, i, params, seed):\n"
        "        return sweep.Outcome(1 + (random.random() == random.Random(seed).random()))",
    ],
    ids=["parameters", "working folder", "numpy's generator", "a class's generator"],
)
def test_each_run_starts_from_the_same_state(project, source, rest):
    project.write("toy.py", source)
    assert project.run(f"seeds: 2\n{rest}")["objective"].to_pylist() == [2] * 4


def test_a_failure_that_does_not_replay_suggests_a_fresh_process_and_that_cures_it(project):
    project.write("toy.py", "SEEN = []\ndef toy(i, seed):\n    SEEN.append(seed)\n    return 1 / (len(SEEN) == 1)")
    failed = project.run().to_pylist()[1]
    assert failed["status"] == "error"
    assert "`fresh_process: true`" in project.sweep("replay", failed["key"], code=1)
    assert project.run("fresh_process: true")["status"].to_pylist() == ["ok", "ok"]


SPAWNING = """
import multiprocessing, solvers
def square(x): return x * x + solvers.OFFSET
def toy(i, seed):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return sum(pool.map(square, [1, 2]))
"""


@pytest.mark.parametrize("workers", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_a_spawned_process_imports_the_solver_and_the_users_modules(project, workers):
    project.write("mine/toy.py", SPAWNING)
    project.write("mine/solvers.py", "OFFSET = 10")
    config = project.write("c.yaml", "solver: mine/toy.py:toy\ninstances: [a.txt]")
    project.sweep("run", config, "--workers", workers, "--no-mlflow")
    assert sweep.export("c")["objective"].to_pylist() == [25]


@pytest.mark.parametrize("cpus", [1, 2])
def test_cpus_holds_without_ray(project, cpus):
    counts = "{pool['num_threads'] for pool in threadpool_info()} | {int(os.environ['OMP_NUM_THREADS'])}"
    source = f"import os, numpy\nfrom threadpoolctl import threadpool_info\ndef toy(i, seed): return sum({counts})"
    project.write("toy.py", source)
    before = dict(os.environ)
    assert project.run(f"cpus: {cpus}")["objective"].to_pylist() == [cpus] * 2
    assert dict(os.environ) == before


def test_the_order_of_a_set_is_the_same_without_ray(project, monkeypatch):
    monkeypatch.delenv("PYTHONHASHSEED", raising=False)
    project.write("toy.py", "def toy(i, seed): return hash('a') % 10**9")
    project.sweep("run", project.config(), "--workers", 0, "--no-mlflow")
    assert sweep.export("c")["objective"].equals(project.run("timeout: 60s")["objective"])


def test_a_solver_in_the_commands_own_process_has_pythons_usual_garbage_collection(project):
    project.write("toy.py", "import gc\ndef toy(path, seed):\n    return gc.get_threshold()[0]\n")
    project.sweep("run", project.config(), "--workers", 0, "--no-mlflow")
    usual = subprocess.check_output([sys.executable, "-c", "import gc; print(gc.get_threshold()[0])"])
    assert set(sweep.export("c")["objective"].to_pylist()) == {int(usual)}
