"""Needs `pip install 'ray[tune]' optuna-integration`. Each measurement has a process and a store of its own."""

import multiprocessing
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from pathlib import Path
from statistics import median
from typing import Any

import sweep
from benchmarks.measuring import Bench, main, show, workers_in_solver
from benchmarks.throughput.platforms import CORES, bare_pool, campaign, optuna, railsweep, ray_tune, timed
from benchmarks.throughput.wide import RUN_SECONDS, driver_seconds

# The seconds of a run, the lines that it prints, and whether MLflow is on.
_BUSY_CASES = ((0.01, 0, False), (0.01, 10, False), (0.01, 0, True), (1, 0, False), (1, 0, True))
_BUSY_SECONDS = 20  # of work for each core


def _apart(function: Callable[..., Any], *arguments: Any, folder: str | None = None) -> Any:
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    with (
        tempfile.TemporaryDirectory() as scratch,
        chdir(scratch),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
    ):
        return executor.submit(function, Path(folder or scratch), *arguments).result()


def busy(bench: Bench) -> None:
    """The cases take turns, so that a machine which changes its speed favours none."""
    rounds = [[_busy_once(*case) for case in _BUSY_CASES] for _ in range(3)]
    rows = []
    for (cost, lines, mlflow), found in zip(_BUSY_CASES, zip(*rounds, strict=True), strict=True):
        shares, start_ups = zip(*found, strict=True)
        rows.append(
            {"run": f"{cost} s", "lines printed": lines, "MLflow": mlflow, "busy": f"{median(shares):.1%}"}
            | {"range": f"{min(shares):.1%} to {max(shares):.1%}", "start-up s": f"{median(start_ups):.1f}"}
        )
    show("The share of two cores that goes to the runs, from the first one's start to the last one's end", rows)


def _busy_once(cost: float, lines: int, mlflow: bool) -> tuple[float, float]:
    """The share of the cores that the runs got, and the seconds before the first one."""
    runs = round(_BUSY_SECONDS * CORES / cost)
    took = _apart(timed, campaign(runs, cost=cost, lines=lines), mlflow)
    return _BUSY_SECONDS / took["working"], took["start-up"]


def peers(bench: Bench) -> None:
    rows = []
    cases = (0.0001, False, 100_000), (0.001, False, 20_000), (0.01, False, 3000), (0.001, True, 20_000)
    for cost, mlflow, ours in cases:
        sizes = {railsweep: ours, ray_tune: 200, optuna: 400 if mlflow else 2000, bare_pool: ours}
        rates = {
            platform: median(runs / _apart(platform, runs, cost, mlflow) for _ in range(3))
            for platform, runs in sizes.items()
        }
        rows.append(
            {"run": f"{cost} s", "MLflow": mlflow}
            | {one.__name__: f"{rate:.1f} ({rates[railsweep] / rate:.2f}×)" for one, rate in rates.items()}
        )
    show("Runs a second (medians of three), and railsweep's multiple of that", rows)


def million(bench: Bench) -> None:
    rows = []
    for runs in (100_000, 1_000_000):
        with tempfile.TemporaryDirectory() as store:
            first, again = (_apart(timed, campaign(runs), folder=store) for _ in range(2))
        rows.append(
            {"runs": runs, "seconds": f"{first['seconds']:.0f}", "driver MB": first["MB"]}
            | {"driver µs a run": f"{1e6 * first['cpu'] / runs:.0f}"}
            | {"resuming s": f"{again['seconds']:.1f}", "resuming MB": again["MB"]}
        )
    show("Trivial runs without MLflow, start-up included", rows)


def unbatched(bench: Bench) -> None:
    """Runs that sleep, too long to be batched, so that twelve workers fit on two cores."""
    few, many = (_apart(timed, campaign(runs, pause=0.3), False, 12)["cpu"] for runs in (100, 1100))
    show("The driver's cost of a run that travels alone", [{"ms": f"{many - few:.2f}"}])


def wide(bench: Bench) -> None:
    """The difference between two sizes of campaign leaves out what starting costs."""
    rows = []
    for alone, few, many in ((True, 5000, 11_000), (False, 40_000, 100_000)):
        first, second = (_apart(driver_seconds, runs, alone) for runs in (few, many))
        cost = (second - first) / (many - few)
        rows.append(
            {"runs travel": "alone" if alone else "as usual", "driver ms a run": f"{1e3 * cost:.2f}"}
            | {"cores that one of the driver's could feed": f"{RUN_SECONDS / cost:,.0f}"}
        )
    show("A driver that keeps the tasks of 2,000 cores under way", rows)


def stopping(bench: Bench) -> None:
    """24 real workers, whose runs sleep for a log-normal time. Two variants stop early, and two take all their runs."""
    rows = []
    for sigma in (0.5, 1.5):
        config = {"name": "stopping", "solver": "benchmarks.throughput.work:sleeping", "instances": "case-{1..40}"}
        config |= {"seeds": 8, "params": {"sigma": sigma}, "grid": {"shift": [0, 0.001, 0.002, 0.5, 3]}}
        row: dict[str, Any] = {"σ": sigma}
        for name, verb in (("a campaign", sweep.run), ("stopping early", sweep.compare)):
            store = bench.store / f"{name}-{sigma}"
            verb(config | {"compare": {"stop_early": True}}, store=store, workers=24, mlflow=False)
            row |= {
                name: f"{workers_in_solver(store):.1f}",
                f"runs of {name}": len(sweep.export("stopping", store=store)),
            }
        rows.append(row)
    show("Workers in the solver, of 24, from the first run to the last", rows)


if __name__ == "__main__":
    main(busy, peers, million, unbatched, wide, stopping)
