"""`periodic-alns` against TimPassLib's best known values (`timpasslib/` in `--data`). Only `time_limit` is set."""

import resource

from benchmarks.measuring import Bench, Row, main, process_pool, show, solve

# From copies of the library's table of October and November 2026.
BEST_KNOWN = {"toy_2": 19_114, "grid": 48_827, "regional": 1_827_124, "Schweiz_Fernverkehr": 61_855_004}
HELD_OUT = {"Erding_NDP_S020": 12_228_304, "Hamburg": 140_850_920}  # the search was not developed on these


def _run(bench: Bench, name: str, seconds: float, seed: int = 0) -> Row:
    run = solve("periodic-alns", bench.data / "timpasslib" / name, seed, time_limit=seconds)
    return {
        "instance": name,
        "seed": seed,
        "seconds": f"{run['seconds']:.1f}",
        "iterations": f"{run['iterations_done']:,.0f}",
        "total": f"{run['objective']:,.0f}",
        "against the best known": f"{run['objective'] / (BEST_KNOWN | HELD_OUT)[name] - 1:+.3%}",
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def small(bench: Bench) -> None:
    rows = [_run(bench, "toy_2", 10, seed) for seed in range(5)]
    show("The small instances", rows + [_run(bench, name, 300) for name in ("grid", "regional")])


def swiss(bench: Bench) -> None:
    show("The Swiss long-distance network", [_run(bench, "Schweiz_Fernverkehr", 1200)])


def held_out(bench: Bench) -> None:
    with process_pool() as pool:
        rows = pool.starmap(_run, [(bench, name, 300) for name in HELD_OUT])
    show("Instances on which the search was not developed", rows)


if __name__ == "__main__":
    main(small, swiss, held_out)
