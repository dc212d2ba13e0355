"""railsweep's own study, with its runs executed in this process as the peers' are."""

import time
from collections.abc import Sequence
from typing import Any

from sweep.api.outcome import OperatorStatistics
from sweep.campaign.config import read_config
from sweep.campaign.runs import Run
from sweep.execute.pool import execute_here
from sweep.execute.result import Result
from sweep.tuning.design import make_design
from sweep.tuning.final import hold_final
from sweep.tuning.ledger import Ledger, Measurement
from sweep.tuning.race import Race
from sweep.tuning.space import Values
from sweep.tuning.study import Findings, conduct, shares


class Direct:
    """A run is made once, when it is first needed."""

    def __init__(self) -> None:
        self._results: dict[str, Result] = {}
        self.solver_seconds = 0.0

    def request(self, run: Run) -> None:
        pass

    def measure(self, run: Run) -> Measurement:
        if run.key not in self._results:
            started = time.process_time()
            self._results[run.key] = execute_here(run)
            self.solver_seconds += time.process_time() - started
        return Measurement.of(self._results[run.key])

    def operators(self, runs: Sequence[Run]) -> list[OperatorStatistics]:
        return [report for run in runs for report in self._results[run.key].operators]


def whole_study(config: dict[str, Any]) -> Findings:
    ledger, budget = Ledger(Direct()), config["tune"]["runs"]
    findings = conduct(make_design(read_config({"name": "benchmark", **config})), ledger, lambda _: budget)
    assert ledger.spent <= budget
    return findings


def winner(config: dict[str, Any], source: Direct) -> Values:
    """The test and the ablation keep their share of the budget. They cannot change the winner, so they are not run."""
    design, ledger = make_design(read_config(config)), Ledger(source)
    allowed = shares(design, config["tune"]["runs"])
    race = Race(design, ledger, lambda runs: ledger.spent + runs <= allowed["race"])
    race.run()
    return hold_final(design, ledger, race, allowed["final"]).values


def null_study(seed: int) -> bool:
    config = {
        "solver": "benchmarks.tuning.synthetic:deaf",
        "instances": "case-{1..20}",
        "tune": {"runs": 200, "seed": seed},
    }
    return whole_study(config).verdict.improved
