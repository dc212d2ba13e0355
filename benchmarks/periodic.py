"""The periodic solvers on tiny networks, at the paper's scale, and on the Athens metro (`athens/` in `--data`)."""

import json
import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.measuring import CONFIGS, Bench, Row, average, grouped, main, show, show_memory


def _summary(runs: list[Row]) -> list[Row]:
    rows = []
    for variant, group in grouped(runs, "variant").items():
        solved = [run for run in group if run["status"] == "ok"]
        rate = 3600 * average(solved, "iterations_done") / average(solved, "seconds")
        rows.append(
            {"variant": variant, "timetables": f"{len(solved)} of {len(group)}"}
            | {"gap to the bound": f"{average(solved, 'gap_to_lower_bound'):.2f}%"}
            | {"minutes": f"{average(solved, 'objective'):.3f}", "seconds": f"{average(solved, 'seconds'):.0f}"}
            | {"iterations an hour": f"{rate:,.0f}"}
        )
    return rows


def tiny(bench: Bench) -> None:
    variants = {"exact": {"solver": "periodic-exact"}, "alns": {"solver": "periodic-alns"}, "lns": {}}
    variants["unguided"] = {"params": {"guided": False}}
    runs = grouped(bench.run("periodic-tiny", "periodic", ["NET-tiny-s{101..120}"], variants=variants), "variant")
    optima = {run["instance"]: run["objective"] for run in runs.pop("exact") if run["proven"]}
    rows = []
    for variant, group in runs.items():
        gaps = [100 * (run["objective"] / optima[run["instance"]] - 1) for run in group if run["instance"] in optima]
        rows.append({"variant": variant, "optimal": sum(gap < 1e-6 for gap in gaps), "mean gap": f"{mean(gaps):.2f}%"})
    show(f"{len(optima)} proven optima of 20 tiny networks", rows)


def scenarios(bench: Bench) -> None:
    show("The 21 scenarios", _summary(bench.run_config("periodic-paper")))
    show_memory("periodic", "NET")


def race(bench: Bench) -> None:
    """The ALNS cools over its iterations, so it gets a number that fits in the minute here."""
    variants = {
        "lns, 10 minutes": {"params": {"guided": False, "iterations": 10**9, "time_limit": 600}},
        "alns, 1 minute": {"solver": "periodic-alns", "params": {"iterations": 20_000, "time_limit": 60}},
    }
    runs = bench.run("periodic-race", "periodic", ["NET", "NET-hub5", "NET-hw4-s1", "NET-sib23-s2"], variants=variants)
    show("One minute against ten", _summary(runs))
    gaps = [
        {"instance": name} | {run["variant"]: f"{run['gap_to_lower_bound']:.2f}%" for run in both}
        for name, both in grouped(runs, "instance").items()
    ]
    show("Their gaps to the bound", gaps)


def athens(bench: Bench) -> None:
    description = {"lintim": str(bench.data / "athens"), "line_concept": str(CONFIGS / "athens" / "Line-Concept.lin")}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "athens.yaml").write_text(json.dumps(description))
        runs = bench.run("athens", "periodic", [path], variants={"lns": {}, "alns": {"solver": "periodic-alns"}})
    show(f"The Athens metro; the bound is {runs[0]['lower_bound']:.3f} minutes", _summary(runs))


if __name__ == "__main__":
    main(tiny, scenarios, race, athens)
