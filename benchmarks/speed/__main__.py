"""`time` needs `minisat` and `highs` on PATH, R's irace, and `pip install smac pyrfr`."""

import itertools
from statistics import mean

from scipy import stats

from benchmarks.measuring import Bench, grouped, interval, main, process_pool, show
from benchmarks.speed import quality as capped
from benchmarks.speed import simulated
from benchmarks.speed.timed import BUDGET, PROGRAMS
from benchmarks.speed.tuners import contest

_TIME_SEEDS = range(5)
_SIMULATED_SEEDS = range(16)
_QUALITY_SEEDS = range(6)


def time(bench: Bench) -> None:
    with process_pool() as pool:
        studies = list(itertools.chain(*pool.starmap(contest, itertools.product(PROGRAMS, _TIME_SEEDS), 1)))
    cells = grouped(studies, "program", "tuner")
    rows = []
    for (name, tuner), own in cells.items():
        shares, ours = ([study["share"] for study in cell] for cell in (own, cells[name, "railsweep"]))
        rows.append(
            {
                "program": name,
                "tuner": tuner,
                "PAR10, ms": interval([1000 * study["par"] for study in own], 0),
                "% of the defaults'": interval(shares, 0),
                "p": "" if tuner == "railsweep" else f"{stats.mannwhitneyu(ours, shares).pvalue:.3f}",
                "candidates": f"{mean(study['candidates'] for study in own):.0f}",
                "seconds used": f"{mean(study['seconds'] for study in own):.1f}",
            }
        )
    show(f"Held-out PAR10 after {BUDGET} s of solver time", rows)


def seconds(bench: Bench) -> None:
    rows = []
    with process_pool() as pool:
        for capping in (False, True):
            studies = pool.starmap(simulated.study, [(capping, seed) for seed in _SIMULATED_SEEDS])
            columns = dict(zip(simulated.Study._fields, zip(*studies, strict=True), strict=True))
            rows.append({"capping": capping} | {name: interval(column) for name, column in columns.items()})
    show(f"Simulated runs of about a second, and {simulated.BUDGET} s of solver time", rows)


def quality(bench: Bench) -> None:
    for name in capped.SCENARIOS:
        with process_pool() as pool:
            seeds = pool.map(capped.studies, [(name, seed) for seed in _QUALITY_SEEDS], 1)
        show(f"Capping for quality on {name}", capped.table(seeds))


if __name__ == "__main__":
    main(time, seconds, quality)
