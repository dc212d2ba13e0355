"""Studies of `line` and `yard` with and without capping for quality."""

from statistics import mean
from typing import NamedTuple

from benchmarks.measuring import Row, interval
from benchmarks.tuning.ours import Direct
from benchmarks.tuning.scenarios import Scenario
from sweep.campaign.config.reading import read_config
from sweep.execute.result import Result
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.design.reading import make_design
from sweep.tuning.study import conduct

SCENARIOS = {
    "line": Scenario("line", "TT-4-500-2-10-s{}", {"method": "published", "iterations": 20_000}),
    "yard": Scenario("yard", "CY-12-fill50-s{}", {"iterations": 200}),
}
_RUNS = 800
# The last is the other way to save time.
ARMS = {"without capping": (False, _RUNS), "with capping": (True, _RUNS), "30% fewer runs": (False, _RUNS * 7 // 10)}


class Study(NamedTuple):
    per_cent: float  # of the winner, against the defaults on unseen instances
    seconds: float  # of all the runs, the final, test and ablation included
    skipped: float  # the share of its runs' iterations that capping left out


def studies(job: tuple[str, int]) -> dict[str, Study]:
    """One for each arm. A run that two arms share is made and timed once."""
    name, seed = job
    scenario = SCENARIOS[name]
    found = {}
    results: dict[str, Result] = {}
    for arm, (capping, runs) in ARMS.items():
        config = scenario.config(runs, seed)
        config["tune"]["capping"] = capping
        design = make_design(read_config(config))
        source = Direct(design, results)
        ledger = Ledger(source, design)
        winner = conduct(design, ledger, lambda _, runs=runs: runs, None).winner
        done = mean(results[key].trace[-1].iteration for key in source.measured)
        found[arm] = Study(scenario.judge(winner.values), ledger.solver_time, 1 - done / scenario.held["iterations"])
    return found


def table(seeds: list[dict[str, Study]]) -> list[Row]:
    """The intervals are of 95%, over the seeds, and differences are paired by seed."""
    first = next(iter(ARMS))
    rows = []
    for arm in ARMS:
        row = {"study": arm, "per cent": interval([seed[arm].per_cent for seed in seeds])}
        row["loss"] = interval([seed[arm].per_cent - seed[first].per_cent for seed in seeds])
        row["seconds"] = f"{mean(seed[arm].seconds for seed in seeds):.1f}"
        row["time saved, %"] = interval([100 * (1 - seed[arm].seconds / seed[first].seconds) for seed in seeds])
        rows.append(row | {"iterations left out": f"{mean(seed[arm].skipped for seed in seeds):.0%}"})
    return rows
