"""Studies for speed of a Python solver whose runs take about a second. The times are simulated, and the caps real."""

import math
import random
from statistics import median
from typing import NamedTuple

from benchmarks.tuning.ours import Direct
from benchmarks.tuning.synthetic import regret
from sweep.campaign.config.reading import read_config
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import Facts
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.accounting.measurements import Measurement
from sweep.tuning.design.design import Design
from sweep.tuning.design.reading import make_design
from sweep.tuning.study import conduct

BUDGET = 1000  # seconds
_TIMEOUT = 30
_STEEPNESS = 4  # so that the defaults take 2.3 times as long as the best setting, which takes a second
_SPREAD = 0.4  # of the logarithm of a time, between instances and again between runs


class Study(NamedTuple):
    per_cent_above_the_best: float
    candidates: int
    cap_against_a_usual_run: float  # of the winner


class _Clocked(Direct):
    def __init__(self, design: Design) -> None:
        super().__init__(design, {})
        self.caps: dict[str, float | None] = {}  # by key, as if on an instance of the usual size

    def measure(self, run: Run) -> Measurement:
        size, luck = (random.Random(cause).gauss(0, _SPREAD) for cause in (run.instance.name, run.capped(None).key))
        seconds = min(_TIMEOUT, math.exp(_STEEPNESS * regret(**dict(run.setting.params)) + size + luck))
        self.caps[run.key] = run.setting.limits.time_cap and run.setting.limits.time_cap / math.exp(size)
        return Measurement(Facts("ok", 0, seconds), seconds)


def study(capping: bool, seed: int) -> Study:
    tune = {"solver_time": BUDGET, "seed": seed, "capping": capping}
    config = {"name": "speed", "solver": "benchmarks.tuning.synthetic:noisy", "instances": "case-{1..40}", "tune": tune}
    design = make_design(read_config(config | {"measure": "time", "timeout": _TIMEOUT}))
    source = _Clocked(design)
    findings = conduct(design, Ledger(source, design), lambda _: 10**9, None)
    usual = math.exp(_STEEPNESS * regret(**findings.winner.values))
    caps = [cap for cap in source.caps.values() if cap] or [0]
    return Study(100 * (usual - 1), len(findings.candidates), median(caps) / usual)
