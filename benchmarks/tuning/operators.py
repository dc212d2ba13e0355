"""All 77 parameters of `yard`, tuned at equal time on every fourth of the twenty-train instances of set I1."""

import math
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.tuning.ours import whole_study
from sweep.campaign.config.reading import read_config
from sweep.execute.pool import execute_here
from sweep.tuning.design.reading import make_design

_NUMBERS = range(325, 487, 4)
_JUDGING_SEEDS = range(900_000_000, 900_000_010)


def yard_study(job: tuple[Path, int]) -> dict[str, Any]:
    data, seed = job
    instances = [str(data / "yard" / "InstancesI1" / "Trains" / f"trains{number}.csv") for number in _NUMBERS]
    config = {"name": "operators", "solver": "yard", "instances": instances, "params": {"iterations": 1000}}
    config |= {"equal_time": "iterations", "timing": {"clock": "cpu"}}
    config["tune"] = {"runs": 1500, "seed": seed}
    design = make_design(read_config(config))
    findings = whole_study(config)
    sides = findings.scaled or findings.winner.setting, design.space.baseline
    pairs = [[execute_here(side.run(one, seed)) for side in sides] for one in design.test for seed in _JUDGING_SEEDS]
    change = mean(math.log(tuned.objective / defaults.objective) for tuned, defaults in pairs)
    own, defaults = (sum(run.cpu_seconds for run in side) for side in zip(*pairs, strict=True))
    changes = design.space.changes(findings.winner.values)
    return {
        "study seed": seed,
        "changes": len(changes),
        "on ten more seeds": f"{math.expm1(change):.1%}",
        "CPU time": f"{own / defaults:.2f}",
        "changed": ", ".join(f"{name}={value}" for name, value in changes.items())[:400],
    }
