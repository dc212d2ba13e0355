"""A whole study: the race, the final, the held-out test, and what they show."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from sweep.campaign.config.reading import MAX_RUNS
from sweep.campaign.keys.runs import Setting
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.accounting.ledger import Candidate, Ledger, OutOfTime
from sweep.tuning.accounting.shares import (
    ABLATION_SHARE,
    CALIBRATION_SHARE,
    FEWEST_TEST_RUNS,
    FINAL_SHARE,
    PARETO_SHARE,
    TEST_SHARE,
    budget_for_race,
    closing_share,
    shares,
)
from sweep.tuning.design.reading import NARROW, Design
from sweep.tuning.explaining.insights import carried
from sweep.tuning.explaining.landscape import landscape_of
from sweep.tuning.proposing.operators import PREFIX
from sweep.tuning.proposing.surrogate import on_one_thread
from sweep.tuning.racing.final import hold_final
from sweep.tuning.racing.race import Race
from sweep.tuning.testing.calibrating import calibrate_winner, hold_pilot
from sweep.tuning.testing.held_out import doubted_pairs, hold_test, lost_instances, request_test, test_pairs
from sweep.tuning.testing.pareto import trade_off
from sweep.tuning.testing.undoing import plan_ablation
from sweep.verdict.held_out import word_for
from sweep.verdict.judging import BETTER
from sweep.verdict.study_record import (
    HeldOutTest,
    Landscape,
    OperatorUse,
    TradeOff,
    Undoing,
)

_MOST_FOR_THE_CLOSE = 3  # under a budget of solver time, as a multiple of its usual runs


@dataclass
class Findings:
    race: Race
    winner: Candidate
    test: HeldOutTest = field(default_factory=HeldOutTest)  # without its verdict, which comes from the stored runs
    scaled: Setting | None = None  # the winner with its budget for equal time
    importance: dict[str, float] = field(default_factory=dict)
    landscape: Landscape | None = None
    operators: Sequence[OperatorUse] = ()
    ablation: Sequence[Undoing] = ()
    inseparable: Sequence[str] = ()
    pareto: Sequence[TradeOff] = ()
    out_of_time: bool = False

    @property
    def candidates(self) -> list[Candidate]:
        """Those of the race, and the winner, which the final may have taken from the surrogate."""
        return list(dict.fromkeys([*self.race.tried(), self.winner]))


def conduct(design: Design, ledger: Ledger, budget: Callable[[bool], int]) -> Findings:
    """Runs a study from its first candidate to its test.

    `budget(settled)` gives the runs allowed in all. Under a time budget it is an estimate, until settled.
    """

    def may_spend(runs: int) -> bool:
        return ledger.spent + runs <= shares(design, budget(False))["race"] and _has_solver_time(design, ledger, runs)

    race = Race(design, ledger, may_spend)
    findings = Findings(race, race.incumbent)
    try:
        if ledger.equal_time:
            hold_pilot(design, ledger, ledger.equal_time)
        race.run()
        allowed = _within_solver_time(design, ledger, race, shares(design, budget(True)))
        findings.winner = hold_final(design, ledger, race, allowed["final"])
        _test_winner(design, ledger, findings, allowed)
    except OutOfTime:
        findings.out_of_time = True
        if not findings.test.was_held:
            findings.winner = race.incumbent
            findings.scaled = None
    _explain(design, findings)
    return findings


def _has_solver_time(design: Design, ledger: Ledger, runs: int) -> bool:
    """Whether the race can afford more runs. Those that it has not yet seen are taken to be as long as the others."""
    if design.options.solver_seconds is None or not ledger.times:
        return True
    expected = ledger.solver_time * (ledger.spent + runs) / len(ledger.times)
    closing = closing_share(design)
    return expected <= (1 - closing) * design.options.solver_seconds and ledger.spent + runs <= MAX_RUNS


def _within_solver_time(design: Design, ledger: Ledger, race: Race, allowed: dict[str, int]) -> dict[str, int]:
    """The closing phases share what the race has left, at the pace of the incumbent and of the defaults."""
    if design.options.solver_seconds is None:
        return allowed
    defaults, best = (
        fmean(ledger.times[ledger.run(one.setting, race.pairs[pair]).key] for pair in one.losses)
        for one in (race.promotions[0][1], race.incumbent)
    )
    best = max(best, ledger.solver_time / len(ledger.times))  # it was lucky on its runs
    both = (defaults + best) / 2
    phases = {
        "final": (FINAL_SHARE, best),
        "test": (TEST_SHARE, both),
        "ablation": (ABLATION_SHARE, both),
        "pareto": (PARETO_SHARE, both),
    }
    if design.equal_time:
        phases["calibration"] = (CALIBRATION_SHARE, both)
    closing = closing_share(design)
    left = min(design.options.solver_seconds - ledger.solver_time, closing * design.options.solver_seconds)
    most = shares(design, budget_for_race(design, _MOST_FOR_THE_CLOSE * ledger.spent))
    afforded = {name: int(max(0, left) * share / closing / max(pace, 1e-9)) for name, (share, pace) in phases.items()}
    afforded["test"] = max(afforded["test"], FEWEST_TEST_RUNS)
    return {name: min(runs, allowed[name], max(most[name], FEWEST_TEST_RUNS)) for name, runs in afforded.items()}


def _test_winner(design: Design, ledger: Ledger, findings: Findings, allowed: dict[str, int]) -> None:
    race = findings.race
    winner = findings.winner
    pairs = test_pairs(design, allowed["test"])
    if design.space.changes(winner.values):
        if ledger.equal_time:
            findings.scaled = calibrate_winner(
                design, ledger, ledger.equal_time, winner.setting, allowed["calibration"]
            )
        sides = (winner.label, winner.setting), (DEFAULTS, design.space.baseline)
        request_test(ledger, *sides, pairs)
        doubted = doubted_pairs(design, ledger, winner, allowed["ablation"])
        surrogate = race.model().surrogate
        shares_of_gain = carried(design.space, surrogate, winner.values) if surrogate else {}
        ablation = plan_ablation(design, winner, shares_of_gain, pairs, allowed["ablation"] - 2 * len(doubted))
        if design.width > NARROW:  # it may not be needed, but else the workers would wait for the test's last run
            ablation.request(ledger)
        lost = lost_instances(design, ledger, winner, doubted)
        finished, held_out = hold_test(design, ledger, *sides, pairs)
        findings.test = HeldOutTest(first_seed=pairs[0].seed, pairs=finished, lost=lost)
        if held_out and word_for(held_out, lost) == BETTER:  # only a gain is worth explaining
            findings.ablation = ablation.measure(design, ledger, winner)
            findings.inseparable = ablation.inseparable
    if design.options.pareto:
        findings.pareto = trade_off(design, ledger, race, winner, pairs, allowed["pareto"])


@on_one_thread
def _explain(design: Design, findings: Findings) -> None:
    race = findings.race
    winner = findings.winner.values
    if landscape := landscape_of(design.space, race.tried(), race.pairs):
        findings.importance = landscape.importance
        findings.landscape = landscape.record(winner)
    records = race.operator_records().items()
    findings.operators = [OperatorUse(name.removeprefix(PREFIX), *record) for name, record in records]
