"""What can happen to a driver and its disk. Each ends with the rows of an undisturbed campaign."""

import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from tests.project import finish, is_gone, wait_for

# Saves after every run and merges every few, so that a kill is likely to meet a write or a merge.
RESTLESS = """
import sweep, sweep.store.supply, sweep.store.tables
sweep.store.supply._SAVE_SECONDS, sweep.store.tables._SMALL_PARTS_ALLOWED = 0, 2
sweep.run("c.yaml", workers=0, mlflow=False)
"""


def mirrored_runs(project):
    with closing(sqlite3.connect(project.store / "mlflow" / "mlflow.db", timeout=30)) as connection:
        return connection.execute("select count(*) from runs").fetchone()[0]


@pytest.mark.slow
def test_kills_at_random_moments_of_writing_merging_and_mirroring(project):
    project.run(mlflow=True)
    project.config("seeds: 60")
    rng = random.Random(0)
    for _ in range(6):
        calls, driver = project.calls(), project.start("-c", RESTLESS, program="python")
        wait_for(lambda: project.calls() > calls + 1 or driver.poll() == 0)  # noqa: B023
        time.sleep(0.05 * rng.random())
        driver.kill()
        driver.wait()
    assert project.calls() > 12

    # A reader keeps the first transaction of many runs from ending.
    database = project.store / "mlflow" / "mlflow.db"
    with closing(sqlite3.connect(database)) as reader:
        reader.executescript("begin; select count(*) from runs")
        driver = project.start("run", "c.yaml", "--workers", 0)
        wait_for(database.with_name("mlflow.db-journal").exists)
        family = psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
        finish(driver, -9)
        wait_for(lambda: all(map(is_gone, family)))
    assert mirrored_runs(project) == 3

    # Named by the user, the same database is written through MLflow's client, a run at a time.
    driver = project.start("run", "c.yaml", "--workers", 0, env={"MLFLOW_TRACKING_URI": f"sqlite:///{database}"})
    wait_for(lambda: mirrored_runs(project) > 5)
    driver.kill()
    finish(driver, -9)
    assert mirrored_runs(project) < 121
    project.sweep("run", "c.yaml", "--workers", 0)
    project.assert_undisturbed()


@pytest.mark.slow
def test_two_drivers_on_one_store(project):
    config = project.config("seeds: 20\nparams: {pause: 0.1}")
    for driver in [project.start("run", config, "--workers", 0) for _ in range(2)]:
        finish(driver)
    project.assert_undisturbed()


@pytest.mark.slow
def test_a_full_disk(project):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("a small disk needs a mount namespace, which this system does not allow")
    project.run("seeds: 3", store="first")
    project.config("seeds: 10")
    script = """mkdir disk && mount -t tmpfs -o size=400k none disk && cp -r first disk/store
        cat /dev/zero > disk/filler 2> /dev/null; truncate -s -12k disk/filler
        "$0" -m sweep run c.yaml --workers 0 --store disk/store; echo "exit $?"; cp -r disk/store sweep-store"""
    ended = subprocess.run(["unshare", "-rm", "sh", "-c", script, sys.executable], capture_output=True, text=True)
    assert "exit 2" in ended.stdout
    assert "No space left on device" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert len(project.stored_keys()) == 6
    project.sweep("run", "c.yaml", "--workers", 0)
    project.assert_undisturbed()


@pytest.mark.slow
def test_damaged_files_are_set_aside_and_their_runs_redone(project, caplog):
    project.run("seeds: 2", mlflow=True)
    project.run("seeds: 4")
    truncated, scribbled = sorted(project.store.glob("runs/*"))
    truncated.write_bytes(truncated.read_bytes()[:500])
    with scribbled.open("r+b") as file:  # inside the first column; the file's own index is whole
        file.seek(40)
        file.write(b"\xff" * 20)
    project.run("seeds: 4", mlflow=True)
    assert project.calls() == 16
    assert caplog.text.count("is damaged") == 2
    assert len(list(project.store.glob("damaged/*"))) == 8
    project.assert_undisturbed()
