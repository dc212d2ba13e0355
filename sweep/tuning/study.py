"""A whole study, and how its budget is shared out."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

from sweep.analyse.held_out import HeldOut
from sweep.campaign.config import MAX_RUNS
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.ablation import plan_ablation
from sweep.tuning.design import NARROW, Design
from sweep.tuning.final import hold_final
from sweep.tuning.insights import Insights
from sweep.tuning.landscape import landscape_of
from sweep.tuning.ledger import Candidate, Ledger, OutOfTime
from sweep.tuning.pareto import trade_off
from sweep.tuning.race import Race
from sweep.tuning.surrogate import on_one_thread
from sweep.tuning.testing import doubted_pairs, hold_test, lost_instances, request_test, test_pairs

_FINAL = 0.08
_TEST = 0.14
_ABLATION = 0.05
_PARETO = 0.15
_MOST_FOR_THE_CLOSE = 3  # under a budget of solver time, as a multiple of its usual runs
_FEWEST_TEST_RUNS = 12  # six pairs: the fewest that can show anything


@dataclass
class Findings:
    race: Race
    winner: Candidate
    verdict: HeldOut = field(default_factory=HeldOut)
    importance: dict[str, float] = field(default_factory=dict)
    landscape: dict[str, Any] | None = None
    operators: list[dict[str, Any]] = field(default_factory=list)
    ablation: list[dict[str, Any]] = field(default_factory=list)
    inseparable: Sequence[str] = ()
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


def _closing_share(design: Design) -> float:
    return _FINAL + _TEST + _ABLATION + (_PARETO if design.options.pareto else 0)


def budget_for_race(design: Design, runs: int) -> int:
    """The least budget whose share for the race is this many runs."""
    closing = _closing_share(design)
    return next(
        budget
        for budget in itertools.count(max(runs, int(runs / (1 - closing)) - 10))
        if shares(design, budget)["race"] >= runs
    )


def conduct(design: Design, ledger: Ledger, budget: Callable[[bool], int]) -> Findings:
    """`budget(settled)` gives the runs allowed in all. Under a time budget it is an estimate, until settled."""

    def may_spend(runs: int) -> bool:
        return ledger.spent + runs <= shares(design, budget(False))["race"] and _has_solver_time(design, ledger, runs)

    race = Race(design, ledger, may_spend)
    findings = Findings(race, race.incumbent)
    try:
        race.run()
        allowed = _within_solver_time(design, ledger, race, shares(design, budget(True)))
        findings.winner = hold_final(design, ledger, race, allowed["final"])
        _judge_winner(design, ledger, findings, allowed)
    except OutOfTime:
        findings.out_of_time = True
        if findings.verdict.paired is None:
            findings.winner = race.incumbent
    _explain(design, findings)
    return findings


def _has_solver_time(design: Design, ledger: Ledger, runs: int) -> bool:
    """Whether the race can afford more runs. Those that it has not yet seen are taken to be as long as the others."""
    if design.options.solver_seconds is None or not ledger.times:
        return True
    expected = ledger.solver_time * (ledger.spent + runs) / len(ledger.times)
    closing = _closing_share(design)
    return expected <= (1 - closing) * design.options.solver_seconds and ledger.spent + runs <= MAX_RUNS


def _within_solver_time(design: Design, ledger: Ledger, race: Race, allowed: dict[str, int]) -> dict[str, int]:
    """The closing phases share what the race has left, at the pace of the incumbent and of the defaults."""
    if design.options.solver_seconds is None:
        return allowed
    defaults, best = (
        fmean(ledger.times[one.setting.run(*race.pairs[pair]).key] for pair in one.losses)
        for one in (race.promotions[0][1], race.incumbent)
    )
    best = max(best, ledger.solver_time / len(ledger.times))  # it was lucky on its runs
    both = (defaults + best) / 2
    phases = {"final": (_FINAL, best), "test": (_TEST, both), "ablation": (_ABLATION, both), "pareto": (_PARETO, both)}
    closing = _closing_share(design)
    left = min(design.options.solver_seconds - ledger.solver_time, closing * design.options.solver_seconds)
    most = shares(design, budget_for_race(design, _MOST_FOR_THE_CLOSE * ledger.spent))
    afforded = {name: int(max(0, left) * share / closing / max(pace, 1e-9)) for name, (share, pace) in phases.items()}
    afforded["test"] = max(afforded["test"], _FEWEST_TEST_RUNS)
    return {name: min(runs, allowed[name], max(most[name], _FEWEST_TEST_RUNS)) for name, runs in afforded.items()}


def _judge_winner(design: Design, ledger: Ledger, findings: Findings, allowed: dict[str, int]) -> None:
    race = findings.race
    winner = findings.winner
    pairs = test_pairs(design, allowed["test"])
    if design.space.changes(winner.values):
        sides = (winner.label, winner.setting), (DEFAULTS, design.space.baseline)
        request_test(ledger, *sides, pairs)
        doubted = doubted_pairs(design, ledger, winner, allowed["ablation"])
        insights = _insights(design, race)
        carried = insights.carried(winner.values) if insights else {}
        ablation = plan_ablation(design, winner, carried, pairs, allowed["ablation"] - 2 * len(doubted))
        if design.width > NARROW:  # it may not be needed, but else the workers would wait for the test's last run
            ablation.request(ledger)
        lost = lost_instances(design, ledger, winner, doubted)
        findings.verdict = replace(hold_test(design, ledger, *sides, pairs), lost=lost)
        if findings.verdict.improved:
            findings.ablation = ablation.measure(design, ledger, winner)
            findings.inseparable = ablation.inseparable
    if design.options.pareto:
        findings.pareto = trade_off(design, ledger, race, winner, pairs, allowed["pareto"])


def _insights(design: Design, race: Race) -> Insights | None:
    surrogate = race.model().surrogate
    return Insights(design.space, surrogate) if surrogate else None


@on_one_thread
def _explain(design: Design, findings: Findings) -> None:
    race = findings.race
    winner = findings.winner.values
    if landscape := landscape_of(design.space, race.tried(), race.pairs):
        findings.importance = landscape.importance
        findings.landscape = landscape.record(winner)
    if insights := _insights(design, race):
        findings.operators = insights.operators(winner, race.operator_records())
