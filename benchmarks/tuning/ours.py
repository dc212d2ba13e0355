"""railsweep's own study, with its runs executed in this process as the peers' are."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from tempfile import TemporaryDirectory
from typing import Any

import sweep
from sweep.api.outcome import OperatorStatistics
from sweep.campaign.config.reading import read_config
from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.status import Status
from sweep.execute.pool import execute_here
from sweep.execute.result import Result
from sweep.tuning.accounting.journal import Journal
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.accounting.measurements import Measurement
from sweep.tuning.accounting.shares import shares
from sweep.tuning.design.design import Design
from sweep.tuning.design.reading import make_design
from sweep.tuning.design.rules import Rules
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.pooling import Pool
from sweep.tuning.proposing.proposals import Proposer
from sweep.tuning.proposing.trials import Board
from sweep.tuning.racing.final import hold_final
from sweep.tuning.racing.race import Race
from sweep.tuning.study import Findings, conduct


class Direct:
    """A run is made once, when it is first needed."""

    def __init__(self, design: Design, results: dict[str, Result]) -> None:
        """`results` has those that were made before, by key, and gets the new ones."""
        self._design = design
        self._results = results
        self.measured: dict[str, Measurement] = {}

    def request(self, run: Run) -> None:
        pass

    def foresee(self, runs: Sequence[Run]) -> None:
        pass

    def first_finished(self, keys: Collection[str]) -> str:
        return next(iter(keys))

    def measure(self, run: Run) -> Measurement:
        if run.key not in self._results:
            self._results[run.key] = result = execute_here(run)
            if result.status != Status.CENSORED:
                self._results[run.capped(None).key] = result
        if run.key not in self.measured:
            result = self._results[run.key]
            self.measured[run.key] = Measurement.of(vars(result), result.trace, self._design)
        return self.measured[run.key]

    def operators(self, runs: Sequence[Run]) -> list[OperatorStatistics]:
        return [report for run in runs for report in self._results[run.key].operators]


def whole_study(config: dict[str, Any]) -> Findings:
    design = make_design(read_config({"name": "benchmark", **config}))
    ledger = Ledger(Direct(design, {}), design)
    budget = config["tune"]["runs"]
    findings = conduct(design, ledger, lambda _: budget, None)
    assert ledger.spent <= budget
    return findings


def winner(config: dict[str, Any], results: dict[str, Result], rules: Rules) -> Values:
    design = replace(make_design(read_config(config)), rules=rules)
    return winner_of(design, Direct(design, results))


def winner_of(design: Design, source: Direct) -> Values:
    """The test and the ablation keep their share of the budget. They cannot change the winner, so they are not run."""
    ledger = Ledger(source, design)
    allowed = shares(design, design.options.runs or 0)
    journal = Journal(None, "")
    proposer = Proposer(design, ledger, journal, Board(None), Pool.of(design))
    race = Race(design, ledger, proposer, journal, lambda runs: ledger.spent + runs <= allowed["race"])
    race.run()
    return hold_final(design, ledger, race, allowed["final"]).values


def null_study(seed: int) -> bool:
    config = {
        "solver": "benchmarks.tuning.synthetic:deaf",
        "instances": "case-{1..20}",
        "tune": {"runs": 200, "seed": seed},
    }
    with TemporaryDirectory() as store:  # the verdict comes from the stored runs
        trials = sweep.tune({"name": "benchmark", **config}, store=store, workers=0, mlflow=False)
    return trials["improved"][0].as_py()
