"""The line solver's speed against a NumPy peer, and its quality against proven optima."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.line_on_alns import PeerSearch
from benchmarks.measuring import Bench, main, show, solve
from solvers.line.problem.check import check_plan
from solvers.line.problem.generate import generate_line
from solvers.line.problem.instance import as_plan

# The sizes of the 14 instances that the paper could prove.
SMALL = [
    "TT-3-200-{1,2,4}-{5,10}",
    "TT-3-{400,600}-2-5",
    "TT-3-{400,600,800,1000}-4-5",
    "TT-3-{400,600}-4-10",
]
VARIANTS = {
    "exact": {"solver": "line-exact"},
    "line": {},
    "line, published": {"params": {"method": "published"}},
    "regular, even": {"solver": "line-regular"},
    "regular, best": {"solver": "line-regular", "params": {"timing": "best"}},
}


def speed(bench: Bench) -> None:
    rows = []
    budget = 70_000
    for name in ("TT-3-200-1-5", "TT-10-1200-1-10"):
        line = generate_line(name)
        peer_seconds = []
        own_seconds = []
        for seed in range(3):
            started = time.perf_counter()
            state = PeerSearch(line).solve(budget, seed)
            peer_seconds.append(time.perf_counter() - started)
            assert check_plan(line, as_plan(line, state.times)) == state.objective()
            own_seconds.append(
                solve("line", name, seed, method="published", iterations=budget, reheatings=0)["seconds"]
            )
        peer = statistics.median(peer_seconds)
        own = statistics.median(own_seconds)
        full = {
            method: statistics.median(solve("line", name, seed, method=method)["seconds"] for seed in range(3))
            for method in ("published", "improved")
        }
        rows.append(
            {
                "instance": name,
                "peer, iterations/s": f"{budget / peer:,.0f}",
                "line, iterations/s": f"{budget / own:,.0f}",
                "ratio": f"{peer / own:.0f}",
            }
            | {f"1.4M iterations, {method}": f"{seconds:.2f} s" for method, seconds in full.items()}
        )
    show("Speed (medians of 3 seeds)", rows)


def quality(bench: Bench) -> None:
    runs = bench.run("line-small", "line", SMALL, variants=VARIANTS)
    optima = {run["instance"]: run["objective"] for run in runs if run["proven"]}
    rows = []
    for variant in list(VARIANTS)[1:]:
        gaps = [100 * (run["objective"] / optima[run["instance"]] - 1) for run in runs if run["variant"] == variant]
        rows.append(
            {
                "solver": variant,
                "optimal": f"{gaps.count(0)} of {len(optima)}",
                "mean gap": f"{statistics.mean(gaps):.2f}%",
                "worst gap": f"{max(gaps):.2f}%",
            }
        )
    show("Against proven optima", rows)


def beijing(bench: Bench) -> None:
    description = {
        "demand": str(bench.data / "beijing-line4" / "metro demand.csv"),
        "trains": 13,
        "headway": 2,
        "run": 1,
        "dwell": [1, 2],
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "line4.yaml").write_text(json.dumps(description))
        runs = bench.run("beijing", "line", [path], variants=VARIANTS)
    show(
        "Beijing line 4",
        [
            {
                "solver": run["variant"],
                "average wait": f"{run['average_wait']:.3f} min",
                "proven": bool(run["proven"]),
                "seconds": f"{run['seconds']:.1f}",
            }
            for run in runs
        ],
    )


def bengaluru(bench: Bench) -> None:
    path = bench.data / "bengaluru" / "purple.yaml"
    runs = {f"line, 5 s, seed {seed}": solve("line", path, seed, time_limit=5) for seed in range(1, 6)}
    runs["line, its default budget"] = solve("line", path)
    runs["line, no iterations"] = solve("line", path, iterations=0)
    runs["regular, best"] = solve("line-regular", path, timing="best")
    rows = [
        {"solver": name, "waiting": f"{run['objective']:,.0f}", "seconds": f"{run['seconds']:.1f}"}
        | {"iterations": f"{run.get('iterations_done', 0):,.0f}"}
        for name, run in runs.items()
    ]
    show("Bengaluru's Purple Line", rows)


def start_up(bench: Bench) -> None:
    rows = []
    for command in (
        "-c pass",
        "-m numba --help",  # what any program that uses Numba pays
        "-m sweep --help",
        "-m sweep solve line TT-3-200-1-5",
        "-m sweep solve yard CY-5",
    ):
        seconds = []
        for _ in range(6):
            started = time.perf_counter()
            subprocess.run([sys.executable, *command.split()], check=True, capture_output=True)
            seconds.append(time.perf_counter() - started)
        rows.append({"command": f"python {command}", "seconds": f"{statistics.median(seconds[1:]):.2f}"})
    show("Whole commands, warm (medians of 5)", rows)


if __name__ == "__main__":
    main(speed, quality, beijing, bengaluru, start_up)
