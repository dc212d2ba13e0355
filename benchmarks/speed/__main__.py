"""`time` needs `minisat` and `highs` on PATH, R's irace, and `pip install smac pyrfr`."""

import itertools
import tempfile
from pathlib import Path
from statistics import mean

from scipy import stats

from benchmarks.measuring import Bench, Row, grouped, interval, main, process_pool, show
from benchmarks.speed import quality as capped
from benchmarks.speed.timed import BUDGET, PROGRAMS, Timed
from benchmarks.speed.tuners import TUNERS

_TIME_SEEDS, _QUALITY_SEEDS = range(5), range(6)


def _contest(name: str, seed: int) -> list[Row]:
    """Every tuner in turn, and then their winners on unseen instances."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = Timed.written_to(Path(folder), name)
        tuned = {tuner: tune(scenario, seed) for tuner, tune in TUNERS.items()}
        defaults, *pars = scenario.par([scenario.space.defaults, *(one.winner for one in tuned.values())])
    return [
        {"program": name, "tuner": tuner, "par": par, "share": 100 * par / defaults, **one._asdict()}
        for (tuner, one), par in zip(tuned.items(), pars, strict=True)
    ]


def time(bench: Bench) -> None:
    with process_pool() as pool:
        studies = list(itertools.chain(*pool.starmap(_contest, itertools.product(PROGRAMS, _TIME_SEEDS), 1)))
    cells, rows = grouped(studies, "program", "tuner"), []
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
