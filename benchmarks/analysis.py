"""The report's cost on a large campaign, and how often a comparison finds what is not there."""

import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import psutil

import sweep
from benchmarks.measuring import Bench, main, show
from sweep.campaign.config.reading import read_config
from sweep.campaign.plan import make_plan
from sweep.execute.pool import execute_here
from sweep.store.campaigns import Campaign, members_of
from sweep.store.tables import Store
from sweep.verdict.judging import BETTER, WORSE, Evidence, Runs, judge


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
    plan = make_plan(read_config(config))
    store = Store(bench.store).create()
    Campaign(store, "large").record(plan, members_of(plan))
    finished = []
    for _, run in plan.runs():
        if run.seed == 0:
            result = execute_here(run)
        finished.append((run, replace(result, objective=result.objective + run.seed)))
        if len(finished) == 2000:
            store.append(finished)
            finished = []
    page = bench.store / "large.html"
    started = time.perf_counter()
    peak = 0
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
    trials = 200
    config = {
        "name": "itself",
        "solver": "line",
        "instances": "TT-3-200-4-{5,10}-s{1..6}",
        "params": {"iterations": 100},
    }
    runs = sweep.run(config | {"seeds": 4 * trials}, store=bench.store, workers=0, mlflow=False)
    objectives = np.array(runs["objective"]).reshape(12, trials, 2, 2)
    found = 0
    for trial in range(trials):
        own, other = (Runs.of(objectives[:, trial, side].ravel()) for side in range(2))
        found += judge([Evidence(np.repeat(np.arange(12), 2), own, other, "relative")])[0].word in (BETTER, WORSE)
    show("A solver against itself on other seeds", [{"trials": trials, "differences found": found}])


if __name__ == "__main__":
    main(large_report, false_differences)
