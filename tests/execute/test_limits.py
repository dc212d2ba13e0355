import os
import signal

import psutil
import pytest

import sweep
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
