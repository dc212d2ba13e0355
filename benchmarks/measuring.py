"""The options, runs and tables that the benchmarks share."""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from statistics import mean
from typing import Any

import psutil
import pyarrow.parquet as pq
from tabulate import tabulate

import sweep

Row = dict[str, Any]
CONFIGS = Path(__file__).parents[1] / "configs"


class Bench:
    def __init__(self, data: Path, store: Path) -> None:
        self.data = data
        self.store = store

    def run(self, name: str, solver: str, instances: Iterable[Any], **config: Any) -> list[Row]:
        """A campaign on every core, without MLflow."""
        campaign = {"name": name, "solver": solver, "instances": list(instances), **config}
        return sweep.run(campaign, store=self.store, mlflow=False).to_pylist()

    def run_config(self, name: str, **overrides: Any) -> list[Row]:
        return sweep.run(CONFIGS / f"{name}.yaml", store=self.store, mlflow=False, overrides=overrides).to_pylist()


def process_pool() -> "multiprocessing.pool.Pool":
    """A process for each core, each with one thread."""
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1")
    os.environ["PYTHONWARNINGS"] = "ignore"
    return multiprocessing.get_context("spawn").Pool()


def interval(values: Sequence[float], digits: int = 2) -> str:
    """Their mean, with its 95% interval."""
    from scipy import stats

    margin = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{mean(values):.{digits}f} ± {margin:.{digits}f}"


def grouped(runs: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    groups: dict[Any, list[Row]] = {}
    for run in runs:
        groups.setdefault(itemgetter(*columns)(run), []).append(run)
    return groups


def average(runs: Iterable[Row], column: str) -> float:
    return mean(run[column] for run in runs)


def solve(solver: str, instance: Any, seed: int = 0, **params: Any) -> Row:
    return sweep.solve(solver, instance, seed=seed, params=params).to_pylist()[0]


def show(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    print(f"\n### {title}\n\n{tabulate(rows, 'keys', 'github', disable_numparse=True)}", flush=True)


def show_memory(solver: str, instance: Any) -> None:
    command = [sys.executable, "-m", "sweep", "solve", solver, instance]
    peaks = {}
    with tempfile.TemporaryDirectory() as cache:
        for state in ("compiling", "compiled"):
            environment = os.environ | {"RAILSWEEP_CACHE": cache}
            process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment)
            peak = 0
            while process.poll() is None:
                peak = max(peak, process.memory_info().rss)
                time.sleep(0.02)
            assert process.returncode == 0
            peaks[state] = f"{peak / 2**20:.0f} MB"
    show(f"Peak memory of `sweep solve {solver} {Path(instance).name}`", [peaks])


def main(*parts: Callable[[Bench], None]) -> None:
    known = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--data", type=Path, default=os.environ.get("RAILSWEEP_DATA", "data"), help="public data")
    parser.add_argument("--store", type=Path, help="keep the runs here, and reuse them")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"there is no part called {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data.resolve(), arguments.store or Path(scratch))
        for name in arguments.parts or known:
            known[name](bench)


def workers_in_solver(store: Path) -> float:
    """On average, from the start of a store's first run to the end of its last."""
    runs = pq.read_table(store / "runs", columns=["finished", "seconds"]).to_pylist()
    start = min(run["finished"].timestamp() - run["seconds"] for run in runs)
    end = max(run["finished"].timestamp() for run in runs)
    return sum(run["seconds"] for run in runs) / (end - start)
