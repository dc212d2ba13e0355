"""Needs `pip install smac` and R's irace package (Debian: r-cran-irace). Finished studies are kept in --store."""

import multiprocessing
import os
from statistics import mean

from scipy import stats

import sweep
from benchmarks.measuring import CONFIGS, Bench, main, show
from benchmarks.tuning.ours import null_study
from benchmarks.tuning.scenarios import BUDGET, SCENARIOS
from benchmarks.tuning.studies import TUNERS, simulated_study, study
from sweep.analyse.held_out import review
from sweep.analyse.results import load_results
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store


def _pool() -> "multiprocessing.pool.Pool":
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1")
    os.environ["PYTHONWARNINGS"] = "ignore"  # SMAC's forest warns at every fit
    return multiprocessing.get_context("spawn").Pool()


def tuners(bench: Bench) -> None:
    with _pool() as pool:
        for name, scenario in SCENARIOS.items():
            seeds = range(scenario.tuner_seeds)
            results = {
                tuner: pool.map(study, [(bench.store, name, tuner, seed) for seed in seeds], 1) for tuner in TUNERS
            }
            ours, rows = [result["quality"] for result in results["railsweep"]], []
            for tuner, group in results.items():
                qualities = [result["quality"] for result in group]
                margin = stats.t.ppf(0.975, len(group) - 1) * stats.sem(qualities)
                p = "" if tuner == "railsweep" else f"{stats.mannwhitneyu(ours, qualities).pvalue:.3f}"
                seconds = f"{mean(result['seconds'] for result in group):.0f}"
                rows.append(
                    {
                        "tuner": tuner,
                        "per cent": f"{mean(qualities):.2f} ± {margin:.2f}",
                        "p against railsweep": p,
                        "seconds": seconds,
                    }
                )
            show(f"{name}: {BUDGET} runs, {len(seeds)} tuner seeds; lower is better", rows)


def false_claims(bench: Bench) -> None:
    with _pool() as pool:
        claims = pool.map(null_study, range(100), 1)
    show("A solver whose parameters do nothing", [{"studies": len(claims), "claim an improvement": sum(claims)}])


def busy_workers(bench: Bench) -> None:
    """Two workers, and runs that take 50 ms."""
    config = {
        "name": "busy",
        "solver": "benchmarks.tuning.synthetic:slow",
        "instances": "case-{1..20}",
        "tune": {"runs": 5000},
    }
    trials = sweep.tune(config, store=bench.store, workers=2, mlflow=False)
    runs = [
        run for run in sweep.export("busy", store=bench.store).sort_by("finished").to_pylist() if run["seed"] < 10**8
    ]
    shares = {}
    for name, part in (("first 500 runs", runs[:500]), ("last 500 runs", runs[-500:])):
        elapsed = (part[-1]["finished"] - part[0]["finished"]).total_seconds()
        shares[name] = f"{sum(run['seconds'] for run in part[1:]) / 2 / elapsed:.0%}"
    show("The share of the race that workers spend solving", [{"candidates": len(trials), **shares}])


def _show_simulated(title: str, cases: list[tuple[str, int, int, float, int]]) -> None:
    """A case is a scenario, its runs, the workers, the σ of the run times, and a count of tuner seeds."""
    rows = []
    with _pool() as pool:
        for *case, seeds in cases:
            qualities, *others = zip(
                *pool.map(simulated_study, [(*case, seed) for seed in range(seeds)], 1), strict=True
            )
            busy, seconds, tuner_seconds = map(mean, others)
            margin = stats.t.ppf(0.975, seeds - 1) * stats.sem(qualities)
            rows.append(
                dict(zip(("scenario", "runs", "workers", "σ"), case, strict=True))
                | {"seeds": seeds, "busy": f"{busy:.1%}", "seconds": f"{seconds:,.0f}"}
                | {"per cent": f"{mean(qualities):.2f} ± {margin:.2f}", "tuner ms a run": f"{1e3 * tuner_seconds:.1f}"}
            )
    show(title, rows)


def wide(bench: Bench) -> None:
    cases = [(2000, 24, 0.5, 2), (5000, 64, 0.5, 2), (20_000, 256, 0.5, 2), (5000, 64, 1.5, 2)]
    _show_simulated("Simulated workers, and runs of 10 s on average", [("synthetic", *case) for case in cases])


def gains(bench: Bench) -> None:
    """The example studies, over Ray, with their own verdicts."""
    for name in ("line-tune", "yard-tune"):
        sweep.tune(CONFIGS / f"{name}.yaml", store=bench.store, mlflow=False)
        _, lines = review(load_results(Campaign(Store(bench.store), name)))
        print(f"\n### {name}\n", *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main(tuners, false_claims, busy_workers, wide, gains)
