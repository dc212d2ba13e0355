"""A run that finds out in its middle that it has to compile."""

import pytest

SOLVER = """
import time
from sweep.api.timing import off_the_clock

READY = []

def slowly():
    time.sleep(SECONDS)
    READY.append(True)

def toy(numbers, seed):
    numbers.append(1)
    try:
        if len(READY) < NEEDED:
            off_the_clock(slowly)
    except:
        return -1
    return len(numbers)
"""


def run(project, seconds, needed, rest=""):
    loading = "\nimport sweep\ntoy = sweep.solver(toy, load=lambda path: [])"
    project.write("toy.py", f"SECONDS, NEEDED = {seconds}, {needed}{SOLVER}{loading}")
    return project.run(rest).to_pylist()


def test_it_begins_again_on_a_fresh_instance_and_the_wait_is_in_neither_seconds_nor_timeout(project):
    runs = run(project, 1.5, 1, "timeout: 1s")
    assert [(one["status"], one["objective"]) for one in runs] == [("ok", 1)] * 2


def test_one_that_is_never_warm_fails_with_the_cause(project):
    assert all("had to compile again each time" in one["error"] for one in run(project, 0, 1000))


@pytest.mark.parametrize("rest", ["", "timeout: 0.9"])
def test_a_functions_warm_up_is_called_once_and_is_not_on_the_clock(project, rest):
    project.write(
        "toy.py",
        "import time, sweep\ncalls = []\n@sweep.solver(warm_up=lambda: calls.append(time.sleep(1)))\n"
        "def toy(path, seed):\n    return len(calls)\n",
    )
    assert project.run(rest)["objective"].to_pylist() == [1, 1]
