"""railsweep's own study, with its runs executed in this process as the peers' are."""

from typing import Any

from benchmarks.tuning.scenarios import Scenario
from sweep.campaign.config import read_config
from sweep.campaign.runs import Run
from sweep.execute.pool import execute_here
from sweep.tuning.design import make_design
from sweep.tuning.ledger import Ledger, Measurement
from sweep.tuning.study import Findings, conduct


class _Direct:
    def __init__(self) -> None:
        self._measured: dict[str, Measurement] = {}

    def request(self, run: Run) -> None:
        self._measured[run.key] = Measurement.of(execute_here(run))

    def measure(self, run: Run) -> Measurement:
        return self._measured[run.key]


def _study(config: dict[str, Any]) -> Findings:
    ledger, budget = Ledger(_Direct()), config["tune"]["runs"]
    findings = conduct(make_design(read_config({"name": "benchmark", **config})), ledger, lambda _: budget)
    assert ledger.spent <= budget
    return findings


def config_of(scenario: Scenario, budget: int, seed: int) -> dict[str, Any]:
    tune = {"runs": budget, "seed": seed, "space": scenario.names, "test_instances": scenario.validation}
    return {"solver": scenario.solver, "instances": scenario.training, "params": scenario.held, "tune": tune}


def railsweep(scenario: Scenario, budget: int, seed: int) -> dict[str, Any]:
    return _study(config_of(scenario, budget, seed)).winner.values


def null_study(seed: int) -> bool:
    config = {
        "solver": "benchmarks.tuning.synthetic:deaf",
        "instances": "case-{1..20}",
        "tune": {"runs": 200, "seed": seed},
    }
    return _study(config).verdict.improved
