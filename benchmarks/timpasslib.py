"""`periodic-alns` against TimPassLib's best known values (`timpasslib/` in `--data`). Only `time_limit` is set."""

import resource

from benchmarks.measuring import Bench, Row, main, show, solve

# From copies of the library's table of October and November 2026.
BEST_KNOWN = {"toy_2": 19_114, "grid": 48_827, "regional": 1_827_124, "Schweiz_Fernverkehr": 61_855_004}


def _run(bench: Bench, name: str, seconds: float, seed: int = 0) -> Row:
    run = solve("periodic-alns", bench.data / "timpasslib" / name, seed, time_limit=seconds)
    return {
        "instance": name,
        "seed": seed,
        "seconds": f"{run['seconds']:.1f}",
        "iterations": f"{run['iterations_done']:,.0f}",
        "total": f"{run['objective']:,.0f}",
        "against the best known": f"{run['objective'] / BEST_KNOWN[name] - 1:+.3%}",
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def small(bench: Bench) -> None:
    rows = [_run(bench, "toy_2", 10, seed) for seed in range(5)]
    show("The small instances", rows + [_run(bench, name, 300) for name in ("grid", "regional")])


def swiss(bench: Bench) -> None:
    show("The Swiss long-distance network", [_run(bench, "Schweiz_Fernverkehr", 1200)])


if __name__ == "__main__":
    main(small, swiss)
