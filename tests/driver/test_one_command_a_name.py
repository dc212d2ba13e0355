"""Two commands with one name, and runs that a signal has cut short."""

import os
import select
import signal
import sys

import pytest

import sweep
from sweep import InputError
from tests.project import finish, wait_for

WAITING = """
import pathlib, time, sweep
def toy(instance, seed, x: float = sweep.parameter(1, tune=(0, 9))):
    pathlib.Path("started").touch()
    while not pathlib.Path("go").exists():
        time.sleep(0.02)
    return x
"""
CATCHING = """
import ctypes, os, pathlib, signal, time
def toy(instance, seed):
    {handler}
    try:
        pathlib.Path("started").touch()
        while not pathlib.Path("go").exists():
            time.sleep(0.02)
    except KeyboardInterrupt:
        pass
    return 1
"""


@pytest.mark.parametrize(
    ("verb", "other"), [("run", {"x": 2}), ("run", {"average": "plain"}), ("tune", {"tune.seed": 2})]
)
def test_the_second_is_refused_unless_it_asks_for_the_same(project, verb, other):
    project.write("toy.py", WAITING)
    arguments = verb, project.config("tune: {runs: 30}"), "--workers", 0, "--no-mlflow"
    first = project.start(*arguments)
    wait_for((project.folder / "started").exists)
    with pytest.raises(InputError, match=r"Another command is running c .* --set name=c-2"):
        getattr(sweep, verb)("c.yaml", workers=0, mlflow=False, overrides=other)
    second = project.start(*arguments)
    wait_for(lambda: select.select([second.stdout], [], [], 0)[0])  # it has read the config
    project.write("go", "")
    finish(first)
    assert verb == "run" or "and 0 were made" in finish(second)
    getattr(sweep, verb)("c.yaml", workers=0, mlflow=False, overrides=other)


@pytest.mark.parametrize(
    ("handler", "number"),
    [
        ("pass", signal.SIGINT),
        ("pass", signal.SIGTERM),
        ("signal.signal(signal.SIGINT, lambda *_: None)", signal.SIGINT),
        ("ctypes.CDLL(None).signal(2, ctypes.CDLL(None).abs)", signal.SIGINT),  # as a library in C would
    ],
)
def test_a_run_that_caught_the_signal_is_not_stored(project, handler, number):

    project.write("toy.py", CATCHING.format(handler=handler))
    command = project.start("run", project.config(), "--workers", 0, "--no-mlflow")
    wait_for((project.folder / "started").exists)
    os.killpg(command.pid, number)
    project.write("go", "")
    finish(command, 130)
    assert not project.stored_keys()


def test_a_pool_that_ends_its_own_processes_is_no_interruption(project):
    project.write(
        "toy.py",
        "import multiprocessing as m\ndef toy(i, seed):\n    with m.Pool(2) as p:\n        return p.apply(abs, [-1])",
    )
    assert "2 were made" in project.sweep("run", project.config(), "--workers", 0, "--no-mlflow")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux traces")
@pytest.mark.parametrize(("imports", "is_traced"), [("", False), ("import subprocess", True)])
def test_only_a_solver_that_starts_something_is_traced(project, imports, is_traced):
    body = "int(open('/proc/self/status').read().split('TracerPid:')[1].split()[0])"
    project.write("toy.py", f"{imports}\ndef toy(i, seed): return {body}")
    assert bool(project.run("timeout: 60s")["objective"][0].as_py()) == is_traced
