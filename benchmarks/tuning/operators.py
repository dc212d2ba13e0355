"""Operator tuning on real yards: every fourth of the twenty-train instances of set I1, with all 77 parameters."""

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
    config["tune"] = {"runs": 1500, "seed": seed}
    design = make_design(read_config(config))
    findings = whole_study(config)
    tuned, defaults = (
        mean(math.log(execute_here(setting.run(one, seed)).objective) for one in design.test for seed in _JUDGING_SEEDS)
        for setting in (findings.winner.setting, design.space.baseline)
    )
    changes = design.space.changes(findings.winner.values)
    return {
        "study seed": seed,
        "changes": len(changes),
        "on ten more seeds": f"{math.expm1(tuned - defaults):.1%}",
        "changed": ", ".join(f"{name}={value}" for name, value in changes.items())[:400],
    }
