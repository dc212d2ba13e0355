"""A study with `for_each` against one for each budget, and its answer to whether one setting is enough."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

import sweep
from benchmarks.tuning.moving import BUDGETS, regret
from benchmarks.tuning.ours import Direct
from benchmarks.tuning.scenarios import Scenario
from sweep.campaign.config.reading import MAX_RUNS, read_config
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.design.reading import make_design
from sweep.tuning.design.space import Values
from sweep.tuning.each_case import conduct_cases
from sweep.tuning.study import conduct

RUNS = 400  # of each separate study
REAL = {
    "line": ("line", "TT-3-400-2-10-s{}", {"method": "published"}, (1000, 5000, 15_000)),
    "yard": ("yard", "CY-10-fill50-s{}", {}, (100, 500, 1500)),
}
DRIFTS = {"optimum moves": 0.2, "optimum stays": 0.0}

Judge = Callable[[Values, int], float]


def _simulated(drift: float, seed: int) -> dict[str, Any]:
    config = {"name": "budgets", "solver": "benchmarks.tuning.moving:Moving", "instances": "case-{1..40}"}
    return config | {"params": {"drift": drift, "landscape": seed}, "timing": {"clock": "work"}, "tune": {"seed": seed}}


def joint_and_separate(name: str, seed: int) -> dict[str, float]:
    """The winners' mean quality over the budgets, and the joint study's time as a share of the separate ones'."""
    if name in DRIFTS:
        config = _simulated(DRIFTS[name], seed)
        held = config["params"]
        return _compared(config, BUDGETS, lambda values, own: 100 * regret(values | held | {"iterations": own}))
    solver, pattern, held, budgets = REAL[name]
    scenarios = {own: Scenario(solver, pattern, held | {"iterations": own}, (16, 10, 12)) for own in budgets}
    config = scenarios[budgets[0]].config(RUNS, seed) | {"timing": {"clock": "cpu"}}
    del config["tune"]["runs"]
    return _compared(config, budgets, lambda values, own: scenarios[own].judge(values))


def _compared(config: dict[str, Any], budgets: Sequence[int], judge: Judge) -> dict[str, float]:
    separate = []
    seconds = 0.0
    for budget in budgets:
        own = config | {"params": config["params"] | {"iterations": budget}, "tune": config["tune"] | {"runs": RUNS}}
        design = make_design(read_config(own))
        ledger = Ledger(Direct(design, {}), design)
        separate.append(judge(conduct(design, ledger, lambda _: RUNS, None).winner.values, budget))
        seconds += ledger.solver_time
    tune = config["tune"] | {"solver_time": seconds / 2, "for_each": {"iterations": list(budgets)}}
    design = make_design(read_config(config | {"tune": tune}))
    ledger = Ledger(Direct(design, {}), design)
    found = conduct_cases(design, ledger, lambda _: MAX_RUNS, None)
    joint = [judge(case.winner.values, budget) for case, budget in zip(found.cases, budgets, strict=True)]
    differences = {"difference": mean(joint) - mean(separate), "at the largest": joint[-1] - separate[-1]}
    return {"separate": mean(separate), "joint": mean(joint), **differences, "time": ledger.solver_time / seconds}


def answer(name: str, seed: int, runs: int) -> str:
    config = _simulated(DRIFTS[name], seed)
    config["tune"] |= {"runs": runs, "for_each": {"iterations": list(BUDGETS)}}
    with TemporaryDirectory() as store:  # the verdict comes from the stored runs
        sweep.tune(config, store=store, workers=0, mlflow=False)
        return json.loads((Path(store) / "campaigns/budgets/study.json").read_text())["for_each"]["answer"]
