"""The report's cost on a large campaign, and how often a comparison finds what is not there."""

import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil

import sweep
from benchmarks.measuring import Bench, main, show
from sweep.analyse.statistics import ALPHA, compare_paired
from sweep.campaign.config import read_config
from sweep.campaign.plan import make_plan
from sweep.execute.pool import execute_here
from sweep.store.campaigns import Campaign, members_of
from sweep.store.tables import Store


def large_report(bench: Bench) -> None:
    """Of each setting and instance, one seed is solved and stands in for the other 49, with its trace and operators."""
    grid = {"iterations": [200, 500, 1000, 2000, 5000], "eta": [0.1, 0.4, 0.7, 1.0]}
    config = {
        "name": "large",
        "solver": "line",
        "instances": "TT-3-{200,400}-4-{5,10}-s{1..25}",
        "seeds": 50,
        "grid": grid,
    }
    plan, store = make_plan(read_config(config)), Store(bench.store).create()
    Campaign(store, "large").record(plan, members_of(plan))
    finished = []
    for run in plan.longest_first():
        if run.seed == 0:
            result = execute_here(run)
        finished.append((run, replace(result, objective=result.objective + run.seed)))
        if len(finished) == 2000:
            store.append(finished)
            finished = []
    page, started, peak = bench.store / "large.html", time.perf_counter(), 0
    command = [sys.executable, "-m", "sweep", "report", "large", "--store", bench.store, "--out", page]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    assert process.returncode == 0
    cost = {"seconds": f"{time.perf_counter() - started:.1f}", "peak memory": f"{peak / 2**20:.0f} MB"}
    show("A report", [{"runs": len(store.keys()), **cost, "page": f"{page.stat().st_size / 2**20:.2f} MB"}])


def false_differences(bench: Bench) -> None:
    """`line` against itself. A trial gives each side two seeds of its own on the same twelve instances."""
    trials, config = (
        200,
        {"name": "itself", "solver": "line", "instances": "TT-3-200-4-{5,10}-s{1..6}", "params": {"iterations": 100}},
    )
    runs = sweep.run(config | {"seeds": 4 * trials}, store=bench.store, workers=0, mlflow=False)
    means = np.array(runs["objective"]).reshape(12, trials, 2, 2).mean(axis=3)
    found = sum(compare_paired(*means[:, trial].T).p <= ALPHA for trial in range(trials))
    show("A solver against itself on other seeds", [{"trials": trials, "differences found": found}])


if __name__ == "__main__":
    main(large_report, false_differences)
