"""Solvers, instances and grids that exist only in the calling program."""

import os
import subprocess
import sys

import numpy as np
import pytest

import sweep

HERE = {"workers": 0, "mlflow": False}
SCRIPT = """
import dataclasses, enum, functools
import numpy as np, sweep, helper

SCALE = 2
WORDS = {"a", "b", "c", "d"}
TABLE = np.arange(3.0)
UNUSED = 1

class Mode(enum.Enum):
    LOW = 1
    HIGH = 5

@dataclasses.dataclass
class Box:
    size: float
    def doubled(self):
        return self.size * SCALE

@functools.cache
def slow(n):
    return n + 100

def closure(offset):
    return lambda: offset

shift = closure(1000)

def f(box, seed, mode: Mode = Mode.LOW):
    assert isinstance(box, Box)
    return box.doubled() + len(WORDS) + TABLE.sum() + slow(0) + shift() + helper.extra() + mode.value

config = {"solver": f, "instances": {"a": Box(10)}, "params": {"mode": Mode.HIGH}}
(run,) = sweep.run(config, workers=0, mlflow=False).to_pylist()
print(run["key"], run["objective"], run["error"], f(Box(10), 0, Mode.HIGH))
"""


def run_script(project, text, hash_seed):
    env = os.environ | {"PYTHONHASHSEED": str(hash_seed), "RAILSWEEP_CACHE": f"cache-{hash_seed}"}
    done = subprocess.run([sys.executable, project.write("script.py", text)], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    key, objective, error, expected = done.stdout.split(maxsplit=3)
    assert (objective, error) == (expected.strip(), "None")
    return key


@pytest.mark.slow
def test_the_key_follows_all_that_the_function_uses_and_nothing_else(project):
    project.write("helper.py", "def extra():\n    return 0.5\n")
    first = run_script(project, SCRIPT, 1)
    assert run_script(project, "# A comment.\n" + SCRIPT.replace("UNUSED = 1", "UNUSED = 2"), 2) == first
    edits = [("SCALE = 2", "SCALE = 3"), ("arange(3.0)", "arange(4.0)"), ("n + 100", "n + 200"), ("(1000)", "(2000)")]
    keys = {first, *(run_script(project, SCRIPT.replace(*edit), 1) for edit in edits)}
    project.write("helper.py", "def extra():\n    return 0.25\n")
    assert len(keys | {run_script(project, SCRIPT, 1)}) == 6


def test_arrays_are_instances_and_grids(project):
    def total(numbers, seed, x=0.0):
        return numbers.sum() * x

    config = {"solver": total, "instances": {"a": np.arange(4)}, "grid": {"x": np.linspace(0, 1, 3)}}
    runs = sweep.run(config | {"seeds": np.int64(1)}, **HERE)
    assert (runs["instance"].to_pylist(), runs["objective"].to_pylist()) == (["a"] * 3, [0, 3, 6])
    assert sweep.run(config, dry_run=True)["to_run"].to_pylist() == [0]
    config["instances"]["a"][0] = 10
    assert sweep.run(config, **HERE)["objective"].to_pylist() == [0, 8, 16]
    assert sweep.solve(total, np.ones(5), params={"x": 2})["objective"].to_pylist() == [10]


def test_what_cannot_be_copied_is_named(project):
    import threading

    lock = threading.Lock()

    def guarded(instance, seed):
        with lock:
            return 1

    with pytest.raises(sweep.InputError, match="lock, which guarded uses"):
        sweep.run({"solver": guarded, "instances": ["a.txt"]}, **HERE)


def test_a_folder_and_a_constant_that_was_set_in_memory_are_warned_of(project, monkeypatch, caplog):
    monkeypatch.syspath_prepend(project.write("knobs.py", "LIMIT = 1").parent)
    import knobs

    knobs.LIMIT = 5
    config = {"name": "c", "solver": lambda folder, seed: knobs.LIMIT, "instances": {"a": [project.folder]}}
    sweep.run(config, dry_run=True)
    assert "knobs.LIMIT is 5 here" in caplog.text
    assert "is a folder, and a change of a file in it does not redo the runs" in caplog.text
