"""`time` needs `minisat` and `highs` on PATH, R's irace, and `pip install smac pyrfr`."""

import itertools
from statistics import mean

from scipy import stats

from benchmarks.measuring import Bench, grouped, interval, main, process_pool, show
from benchmarks.speed import quality as capped
from benchmarks.speed.timed import BUDGET, PROGRAMS
from benchmarks.speed.tuners import contest

_TIME_SEEDS = range(5)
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


def quality(bench: Bench) -> None:
    for name in capped.SCENARIOS:
        with process_pool() as pool:
            seeds = pool.map(capped.studies, [(name, seed) for seed in _QUALITY_SEEDS], 1)
        show(f"Capping for quality on {name}", capped.table(seeds))


if __name__ == "__main__":
    main(time, quality)
