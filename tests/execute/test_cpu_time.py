"""A run's CPU time and memory are those of all its processes."""

import psutil
import pytest

from sweep.execute.supervisor import _memory_of

SOLVER = """
import multiprocessing, subprocess, sys, time
from concurrent.futures import ProcessPoolExecutor
pools = []
def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass
def toy(instance, seed, mode=""):
    if mode == "kept":
        pools.append(pools[0] if pools else ProcessPoolExecutor(1))
        pools[0].submit(burn, 0.3).result()
    elif mode == "forkserver":
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            pool.submit(burn, 0.3).result()
    elif mode == "abandoned":
        code = "import time\\nwhile time.process_time() < 0.3: pass"
        subprocess.run(["sh", "-c", '"$0" -c "$1" &', sys.executable, code], stdout=subprocess.PIPE)
    return 1
"""


@pytest.mark.parametrize("mode", ["kept", "forkserver", "abandoned"])
def test_processes_that_nobody_waits_for_count_and_only_for_their_own_run(project, mode):
    project.write("toy.py", SOLVER)
    runs = project.run(f"grid: {{mode: [{mode}, idle]}}\nseeds: 2\ntiming: {{clock: cpu}}").to_pylist()
    assert min(run["cpu_seconds"] for run in runs if run["mode"] == mode) > 0.27
    assert max(run["cpu_seconds"] for run in runs if run["mode"] == "idle") < 0.15


def test_memory_is_the_resident_size_where_the_system_tells_no_more(monkeypatch):
    def refuse(process):
        raise psutil.AccessDenied

    monkeypatch.setattr(psutil.Process, "memory_full_info", refuse)
    assert _memory_of(psutil.Process(), is_shared_out=True) > 2**20
