"""`sweep ablate` on simulated solvers, on real yards (`yard/` in `--data`), and on each built-in search."""

import json
import math
from statistics import fmean, median
from unittest.mock import patch

import sweep
from benchmarks.ablation.scoring import one_at_a_time, scored_study
from benchmarks.measuring import CONFIGS, Bench, grouped, interval, main, process_pool, show, solve

_FIRST_SEED = 1000  # the method was developed on those below
# Parts, noise in per cent, runs, and studies.
_CELLS = (
    (10, 1, 300, 40),
    (24, 2, 700, 120),
    (24, 4, 2000, 30),
    (50, 2, 1500, 30),
    (24, 8, 700, 40),
    (50, 8, 2000, 20),
)
_SHARES = ("false sentence", "claimed", "right set", "undecided", "covered", "twins named", "redundant twin needed")
_SHARES += ("false group", "class found", "false class", "false dispensable")
_YARD_SEEDS = (1, 2, 3)
_UNSEEN_SEEDS = 4
_CLOCK_PAIRS = 60


def simulated(bench: Bench) -> None:
    rows = []
    with process_pool() as pool:
        for number, (parts, noise, runs, count) in enumerate(_CELLS, 1):
            jobs = [(parts, noise, runs, number * _FIRST_SEED + seed) for seed in range(count)]
            studies = pool.map(scored_study, jobs, chunksize=2)
            idle, miscalled = (sum(study[key] for study in studies) for key in ("idle parts", "idle miscalled"))
            rows.append(
                {"parts": parts, "noise %": noise, "runs": runs, "studies": count}
                | {"idle miscalled": f"{miscalled} of {idle}"}
                | {"in studies": sum(study["idle miscalled"] > 0 for study in studies)}
                | {name: f"{fmean(study[name] for study in studies):.0%}" for name in _SHARES}
            )
    show("Ablations of simulated solvers", rows)


def singly(bench: Bench) -> None:
    rows = []
    with process_pool() as pool:
        for stepwise, counts in ((False, (28, 120, 480)), (True, (10, 20, 40, 80))):
            for pairs in counts:
                found = pool.map(one_at_a_time, [(24, 2, pairs, _FIRST_SEED + seed, stepwise) for seed in range(40)])
                rows.append(
                    {"parts that go": "one a step" if stepwise else "all at once", "runs a part": pairs}
                    | {"runs": f"{median(runs for _, runs in found):,.0f}"}
                    | {"right set": f"{fmean(is_right for is_right, _ in found):.0%}"}
                )
    show("Switching off one part at a time: 24 parts and 2% noise", rows)


def yard(bench: Bench) -> None:
    """Each reduced solver then meets the whole one on 40 further instances, which no stage has seen."""
    seen, unseen = (
        [str(bench.data / "yard" / "InstancesI1" / "Trains" / f"trains{number}.csv") for number in range(first, 487, 4)]
        for first in (325, 327)
    )
    common = {"solver": "yard", "params": {"iterations": 1000}, "equal_time": "iterations", "timing": {"clock": "cpu"}}
    records = {}
    for seed in _YARD_SEEDS:
        ablate = {"runs": 2000, "parts": ["weight_*"], "seed": seed}
        sweep.ablate(
            common | {"name": f"yard-{seed}", "instances": seen, "ablate": ablate}, store=bench.store, mlflow=False
        )
        records[seed] = json.loads((bench.store / "campaigns" / f"yard-{seed}" / "ablation.json").read_text())
    variants = {"whole": {}} | {
        str(seed): str(bench.store / "campaigns" / f"yard-{seed}" / "winner.yaml") for seed in records
    }
    config = common | {"name": "unseen", "instances": unseen, "seeds": _UNSEEN_SEEDS, "variants": variants}
    runs = grouped(
        (run for run in sweep.run(config, store=bench.store, mlflow=False).to_pylist() if run["status"] == "ok"),
        "variant",
    )
    means = {
        variant: {name: fmean(run["objective"] for run in group) for name, group in grouped(own, "instance").items()}
        for variant, own in runs.items()
    }
    rows = []
    for seed, record in records.items():
        changes = [100 * math.log(mean / means["whole"][name]) for name, mean in means[str(seed)].items()]
        own, whole = (sum(run["cpu_seconds"] for run in runs[variant]) for variant in (str(seed), "whole"))
        rows.append(
            {"seed": seed, "operators": sum(part["kept"] for part in record["parts"])}
            | {"its own test": "{mean:.1f} ({low:.1f} to {high:.1f})".format(**record["claim"]["change"])}
            | {"unseen, 100 × log ratio": interval(changes, 1), "CPU time": f"{own / whole:.2f}"}
            | {
                word: " ".join(part["part"][7:] for part in record["parts"] if part["advice"] == word)
                for word in ("needed", "harmful")
            }
        )
    show("Ablations of yard's 44 operators", rows)


def built_in(bench: Bench) -> None:
    for name in ("line", "yard", "tram", "paths", "periodic", "events"):
        parts = sweep.ablate(CONFIGS / f"{name}-ablate.yaml", store=bench.store, mlflow=False).to_pylist()
        show(
            name,
            [
                {key: f"{value:.2f}" if isinstance(value, float) else value for key, value in row.items()}
                for row in parts
            ],
        )
        verdict = (bench.store / "campaigns" / f"{name}-ablate" / "winner.yaml").read_text().splitlines()
        print("\n".join(line.removeprefix("# ") for line in verdict if line.startswith("#")), flush=True)


def clock(bench: Bench) -> None:
    """Runs with the operators' clock and, in turns, with it read only once in each slice of 20 ms."""
    rows = []
    for solver, instance, iterations in (("line", "TT-3-200-4-5", 500_000), ("yard", "CY-10-s1", 2000)):
        ratios = []
        for _ in range(_CLOCK_PAIRS):
            timed = solve(solver, instance, iterations=iterations)["cpu_seconds"]
            with patch("solvers.alns.driver._TIMING_SECONDS", 1e6):
                ratios.append(timed / solve(solver, instance, iterations=iterations)["cpu_seconds"])
        rows.append(
            {
                "solver": solver,
                "µs an iteration": f"{1e6 * timed / iterations:.2f}",
                "cost": f"{median(ratios) - 1:+.1%}",
            }
        )
    show("What it costs to time the operators (medians)", rows)


if __name__ == "__main__":
    main(simulated, singly, yard, built_in, clock)
