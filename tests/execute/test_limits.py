import os
import signal

import psutil
import pytest

import sweep
from sweep import InputError
from tests.project import finish, is_gone, wait_for

FAMILY = "#!/bin/sh\nsetsid sleep 600 &\necho $$ $! > $1.pids\nsleep 600\n"
HANGING = "solver: {command: './hang {instance}'}\ninstances: [a.txt]\n"


def pids(project):
    note = project.folder / "a.txt.pids"
    wait_for(lambda: note.exists() and note.read_text())
    return list(map(int, note.read_text().split()))


def test_a_timeout_ends_the_whole_tree(project):
    project.script("hang", FAMILY)
    (row,) = sweep.run(project.write("c.yaml", HANGING + "timeout: 1s"), workers=0, mlflow=False).to_pylist()
    assert (row["status"], row["repeatable"]) == ("timeout", False)
    assert not any(map(psutil.pid_exists, pids(project)))


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_whole_tree_ends_with_the_command(project, ending, code):
    project.script("hang", FAMILY)
    driver = project.start("run", project.write("c.yaml", HANGING), "--workers", 0, "--no-mlflow")
    family = list(map(psutil.Process, pids(project)))
    os.killpg(driver.pid, ending)
    finish(driver, code)
    wait_for(lambda: all(map(is_gone, family)), 30)


def test_memory_is_limited_for_each_run(project):
    body = "held = b'x' * (seed * 2**20)\n    time.sleep(60 * (seed > 300))\n    return len(held)"
    project.write("toy.py", f"import time\ndef toy(path, seed):\n    {body}\n")
    rows = project.run("seeds: [1, 500, 2]\nmemory: 300MB").to_pylist()
    assert [row["status"] for row in rows] == ["ok", "crashed", "ok"] * 2
    assert "memory limit of 300 MB" in rows[1]["error"]


def test_a_campaign_in_which_everything_fails_stops_early(project):
    project.write("toy.py", "def toy(path, seed, x=1.0):\n    return x + float(open('licence').read())\n")
    config = project.config("seeds: 500\ntune: {runs: 200, space: {x: {from: 0, to: 2}}}")
    for verb in ("run", "tune"):
        output = project.sweep(verb, config, "--workers", 0, "--no-mlflow", "--store", verb, code=1)
        assert "Stopped early" in output
        assert "FileNotFoundError" in output
        assert 20 <= len(sweep.export("c", store=verb)) < 40
    project.write("licence", "1")
    for verb in ("run", "tune"):
        getattr(sweep, verb)(config, store=verb, workers=0, mlflow=False, retry_failed=True)
        assert set(sweep.export("c", store=verb)["status"].to_pylist()) == {"ok"}


def test_one_bad_corner_does_not_stop_a_campaign(project):
    project.write("toy.py", "def toy(path, seed, iterations=1):\n    return 1 / (iterations < 9)\n")
    statuses = project.run("seeds: 30\ngrid: {iterations: [9, 1]}")["status"].to_pylist()
    assert statuses == ["error"] * 60 + ["ok"] * 60


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("memory: 500", r"c.yaml:4: memory .* 500MB or 4GB"),
        ("cpus: 0", "c.yaml:4: cpus is 0"),
        ("seeds: 20M", "above the limit of 20,000,000"),
        ("seeds: 20M\ngrid: {iterations: {from: 1, to: 900k}}", "above the limit of 20,000,000"),
        ("grid: {iterations: {from: 1, to: 1e12}}", "has 1,000,000,000,000 values"),
        ("grid: {iterations: {from: 1, to: 2000}, x: {from: 0, to: 1, count: 2000}}", "the limit is 1,000,000"),
        ("params: " + "[" * 5000 + "]" * 5000, "nested more than 32"),
        ("params: &a [*a]", "inside itself"),
        ("params:\n- &a0 [1, 1]\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(25)), "aliases"),
        ("#" * 9 * 2**20, "above the limit of 8 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_beyond_a_limit_is_refused(project, rest, message):
    with pytest.raises(InputError, match=message):
        project.run(rest)
    assert not project.store.exists()
