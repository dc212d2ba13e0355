"""The yard solver on the published instances. `--data` must hold `yard/` and `yard-optima.csv`."""

import csv
import os
import random
import time
from collections import Counter, defaultdict
from pathlib import Path
from statistics import mean

import sweep
from benchmarks.measuring import Bench, Row, main, show, show_memory, solve

METHODS = {"improved": {}, "published": {"params": {"method": "published"}}}
PAPER_SECONDS = {5: 20, 10: 75, 20: 234}
SIZES = {
    "I1": {5: range(1, 163), 10: range(163, 325), 20: range(325, 487)},
    "I2": {5: range(501, 573), 10: range(573, 645), 20: range(645, 717)},
}


def path_of(bench: Bench, number: int) -> Path:
    return bench.data / "yard" / f"InstancesI{1 if number < 500 else 2}" / "Trains" / f"trains{number}.csv"


def known(bench: Bench, status: str) -> dict[str, Row]:
    rows = csv.DictReader((bench.data / "yard-optima.csv").read_text().splitlines())
    return {
        f"trains{row['instance']}": row | {"path": path_of(bench, int(row["instance"]))}
        for row in rows
        if row["status"] == status
    }


def sample(bench: Bench, numbers: range, count: int) -> list[Path]:
    """Feasible instances, drawn with a fixed seed."""
    paths = (path_of(bench, number) for number in random.Random(0).sample(numbers, len(numbers)))
    feasible = (path for path in paths if solve("yard", path, iterations=0)["status"] == "ok")
    return [next(feasible) for _ in range(count)]


def campaign(bench: Bench) -> None:
    """The whole platform: Ray, Parquet and MLflow."""
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from mlflow import MlflowClient

    config = {
        "name": "five-trains",
        "solver": "yard",
        "instances": [path_of(bench, n) for n in SIZES["I1"][5]],
        "seeds": 2,
    }
    started = time.perf_counter()
    runs = sweep.run(config, store=bench.store).to_pylist()
    seconds = time.perf_counter() - started
    client = MlflowClient(f"sqlite:///{bench.store}/mlflow/mlflow.db")
    mirrored = client.search_runs(
        [client.get_experiment_by_name("five-trains").experiment_id], "params.solver = 'yard'"
    )
    infeasible = sorted({run["instance"] for run in runs if run["status"] == "infeasible"})
    counts = {"rows": len(runs), "in MLflow": len(mirrored), **Counter(run["status"] for run in runs)}
    show(
        "162 instances × 2 seeds × 10,000 iterations",
        [counts | {"which": " ".join(infeasible), "seconds": f"{seconds:.0f}"}],
    )


def speed(bench: Bench) -> None:
    rows = []
    for trains, numbers in SIZES["I1"].items():
        paths = sample(bench, numbers, 12)
        seconds = {method: [solve("yard", path, method=method)["seconds"] for path in paths] for method in METHODS}
        rows.append(
            {"trains": trains, "paper's C++": f"{PAPER_SECONDS[trains]} s"}
            | {method: f"{mean(times):.2f} s (most {max(times):.2f})" for method, times in seconds.items()}
        )
    show("10,000 iterations on one core (12 instances of I1 a size)", rows)
    show_memory("yard", path_of(bench, 486))


def quality(bench: Bench) -> None:
    optima = known(bench, "optimal")
    rows = []
    for iterations, seeds in ((10_000, 3), (150_000, 1)):
        paths = [row["path"] for row in optima.values()]
        runs = bench.run(
            f"quality-{iterations}",
            "yard",
            paths,
            seeds=seeds,
            params={"iterations": iterations},
            variants=METHODS,
        )
        for method in METHODS:
            gaps = [
                100 * (run["objective"] / int(optima[run["instance"]]["best"]) - 1)
                for run in runs
                if run["variant"] == method
            ]
            rows.append(
                {
                    "iterations": iterations,
                    "method": method,
                    "runs": len(gaps),
                    "mean gap": f"{mean(gaps):.2f}%",
                }
                | {
                    "optimal": f"{gaps.count(0) / len(gaps):.1%}",
                    "below the optimum": sum(gap < 0 for gap in gaps),
                }
            )
    show(f"Against {len(optima)} proven optima", rows)


def open_instances(bench: Bench) -> None:
    unproven = known(bench, "open")
    runs = bench.run("open", "yard", [row["path"] for row in unproven.values()], grid={"iterations": [10_000, 150_000]})
    rows = []
    for iterations in (10_000, 150_000):
        pairs = [(run["objective"], unproven[run["instance"]]) for run in runs if run["iterations"] == iterations]
        signs = Counter(
            "better" if ours < int(row["best"]) else "same" if ours == int(row["best"]) else "worse"
            for ours, row in pairs
        )
        rows.append(
            {"iterations": iterations, **{sign: signs[sign] for sign in ("better", "same", "worse")}}
            | {
                "mean": f"{mean(ours for ours, _ in pairs):.0f}",
                "mean best known": f"{mean(int(row['best']) for _, row in pairs):.0f}",
            }
            | {"below the bound": sum(ours < int(row["bound"]) for ours, row in pairs)}
        )
    show("Against the best known plans of the open instances", rows)


def against_exact(bench: Bench) -> None:
    paths = [row["path"] for row in known(bench, "open").values() if row["trains"] == "20"]
    variants = {
        "yard": {"params": {"iterations": 150_000, "time_limit": 15}},
        "exact": {"solver": "yard-exact", "params": {"time_limit": 120}},
    }
    rows: dict[str, Row] = defaultdict(dict)
    for run in bench.run("against-exact", "yard", paths, variants=variants):
        rows[run["instance"]] |= {
            "instance": run["instance"],
            run["variant"]: f"{run['objective']:.0f} in {run['seconds']:.0f} s",
        }
        if run["bound"] is not None:
            rows[run["instance"]]["bound"] = f"{run['bound']:.0f}"
    show("Twenty trains: yard in at most 15 s, yard-exact in 120 s", list(rows.values()))


def everything(bench: Bench) -> None:
    runs = bench.run("everything", "yard", [bench.data / "yard/Instances*/Trains/*.csv"], params={"iterations": 1000})
    show("Every instance at 1,000 iterations", [Counter(run["status"] for run in runs)])


def budgets(bench: Bench) -> None:
    rows = []
    for name, sizes in SIZES.items():
        paths = [path for numbers in sizes.values() for path in sample(bench, numbers, 5)]
        grid = {"iterations": [10_000, 25_000, 50_000, 100_000, 150_000]}
        runs = bench.run(f"budgets-{name}", "yard", paths, grid=grid, variants=METHODS)
        for method in METHODS:
            by_budget = {
                n: [run for run in runs if (run["variant"], run["iterations"]) == (method, n)]
                for n in grid["iterations"]
            }
            base = [run["objective"] for run in by_budget[10_000]]
            for iterations, group in by_budget.items():
                changes = [run["objective"] - first for run, first in zip(group, base, strict=True)]
                better = sum(c < 0 for c in changes)
                worse = sum(c > 0 for c in changes)
                rows.append(
                    {
                        "set": name,
                        "method": method,
                        "iterations": iterations,
                        "objective": f"{mean(base) + mean(changes):.1f}",
                    }
                    | {"against 10k": f"{mean(changes) / mean(base):+.1%}"}
                    | {"better/same/worse": f"{better}/{changes.count(0)}/{worse}"}
                    | {"seconds": f"{mean(run['seconds'] for run in group):.1f}"}
                )
    show("Budgets (5 feasible instances of each size from each set)", rows)


if __name__ == "__main__":
    main(campaign, speed, quality, open_instances, against_exact, everything, budgets)
