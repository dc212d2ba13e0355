"""A whole study, and how its budget is shared out."""

import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import optuna

from sweep.analyse.held_out import HeldOut
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.design import Design
from sweep.tuning.final import hold_final
from sweep.tuning.ledger import Candidate, Ledger, OutOfTime
from sweep.tuning.pareto import trade_off
from sweep.tuning.proposals import as_trial
from sweep.tuning.race import Race
from sweep.tuning.testing import ablate, hold_test, lost_instances, test_pairs

_FINAL, _TEST, _ABLATION, _PARETO = 0.08, 0.14, 0.05, 0.15
_FEWEST_TEST_RUNS = 12  # six pairs: the fewest that can show anything


@dataclass
class Findings:
    race: Race
    winner: Candidate
    verdict: HeldOut = field(default_factory=HeldOut)
    importance: dict[str, float] = field(default_factory=dict)
    ablation: list[dict[str, Any]] = field(default_factory=list)
    pareto: list[dict[str, Any]] = field(default_factory=list)
    out_of_time: bool = False

    @property
    def candidates(self) -> list[Candidate]:
        """Those of the race, and the winner, which the final may have taken from the surrogate."""
        return list(dict.fromkeys([*self.race.tried(), self.winner]))


def shares(design: Design, budget: int) -> dict[str, int]:
    closing = {
        "final": int(_FINAL * budget),
        "test": max(2 * int(_TEST * budget / 2), min(_FEWEST_TEST_RUNS, 2 * (budget // 4))),
        "ablation": max(2, int(_ABLATION * budget)),
        "pareto": int(_PARETO * budget) if design.options.pareto else 0,
    }
    return {"race": budget - sum(closing.values()), **closing}


def budget_for_race(design: Design, runs: int) -> int:
    """The least budget whose share for the race is this many runs."""
    closing = _FINAL + _TEST + _ABLATION + _PARETO * design.options.pareto
    return next(
        budget
        for budget in itertools.count(max(runs, int(runs / (1 - closing)) - 10))
        if shares(design, budget)["race"] >= runs
    )


def conduct(design: Design, ledger: Ledger, budget: Callable[[bool], int]) -> Findings:
    """`budget(settled)` gives the runs allowed in all. Under a time budget it is an estimate, until settled."""
    race = Race(design, ledger, lambda runs: ledger.spent + runs <= shares(design, budget(False))["race"])
    findings = Findings(race, race.incumbent)
    try:
        race.run()
        allowed = shares(design, budget(True))
        findings.winner = race.incumbent
        findings.winner = winner = hold_final(design, ledger, race, allowed["final"])
        pairs = test_pairs(design, allowed["test"])
        findings.importance = _importance(design, race)
        if design.space.changes(winner.values):
            spent = ledger.spent
            lost = lost_instances(design, ledger, winner, allowed["ablation"])
            allowed["ablation"] -= ledger.spent - spent
            sides = (winner.label, winner.setting), (DEFAULTS, design.space.baseline)
            findings.verdict = replace(hold_test(design, ledger, *sides, pairs), lost=lost)
        if findings.verdict.improved:
            findings.ablation = ablate(design, ledger, winner, findings.importance, pairs, allowed["ablation"])
        if design.options.pareto:
            findings.pareto = trade_off(design, ledger, race, winner, pairs, allowed["pareto"])
    except OutOfTime:
        findings.out_of_time = True
        if findings.verdict.paired is None:
            findings.winner = race.incumbent
    return findings


def _importance(design: Design, race: Race) -> dict[str, float]:
    """Optuna's PED-ANOVA of the candidates' scores: shares that sum to 1."""
    study = optuna.create_study()
    study.add_trials([as_trial(design.space, candidate.values, race.score(candidate)) for candidate in race.tried()])
    if len({trial.value for trial in study.trials}) < 5:
        return {}
    with warnings.catch_warnings(action="ignore"):
        shares = optuna.importance.get_param_importances(
            study, evaluator=optuna.importance.PedAnovaImportanceEvaluator()
        )
    return {name: float(share) for name, share in shares.items() if math.isfinite(share)}
