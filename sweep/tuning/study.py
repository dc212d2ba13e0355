"""A whole study: the race, the final, the held-out test, and what they show."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean

from sweep.campaign.config.reading import MAX_RUNS
from sweep.campaign.keys.runs import Setting
from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.tuning.accounting.journal import Journal
from sweep.tuning.accounting.ledger import Candidate, Ledger, OutOfTime, Pair
from sweep.tuning.accounting.shares import budget_for_race, closing_shares, fewest_test_runs, shares
from sweep.tuning.design.design import NARROW, Design
from sweep.tuning.explaining.insights import carried, importance
from sweep.tuning.explaining.landscape import FittedLandscape, landscape_of
from sweep.tuning.proposing.operators import PREFIX, latest_records
from sweep.tuning.proposing.pooling import Pool
from sweep.tuning.proposing.proposals import Proposer
from sweep.tuning.proposing.trials import Board
from sweep.tuning.racing.final import hold_final
from sweep.tuning.racing.race import Race
from sweep.tuning.testing.calibrating import calibrate_sides, hold_pilot
from sweep.tuning.testing.held_out import (
    Arena,
    Side,
    doubted_pairs,
    hold_test,
    hold_tests,
    lost_instances,
    request_test,
    test_pairs,
)
from sweep.tuning.testing.pareto import trade_off
from sweep.tuning.testing.undoing import plan_ablation
from sweep.verdict.held_out import word_for
from sweep.verdict.judging import BETTER
from sweep.verdict.study_record import EARLIER, WINNER, HeldOutTest, Landscape, OperatorUse, Tested, TradeOff, Undoing

_MOST_FOR_THE_CLOSE = 3  # under a budget of solver time, as a multiple of its usual runs


@dataclass
class Findings:
    race: Race
    winner: Candidate
    test: HeldOutTest = field(default_factory=HeldOutTest)  # without its verdict, which comes from the stored runs
    against_earlier: Tested = field(default_factory=dict)
    scaled: Setting | None = None  # the winner with its budget for equal time
    importance: dict[str, float] = field(default_factory=dict)
    landscape: Landscape | None = None
    operators: Sequence[OperatorUse] = ()
    ablation: Sequence[Undoing] = ()
    inseparable: Sequence[str] = ()
    pareto: Sequence[TradeOff] = ()
    out_of_time: bool = False

    @cached_property
    def fitted(self) -> FittedLandscape | None:
        return landscape_of(self.race.proposer.space, self.race.proposer.tried())


def conduct(design: Design, ledger: Ledger, budget: Callable[[bool], int], campaign: Campaign | None) -> Findings:
    """Runs a study from its first candidate to its test. Its journals go to the campaign's folder.

    `budget(settled)` gives the runs allowed in all. Under a time budget it is an estimate, until settled.
    """
    with journals(design, campaign) as (journal, board):
        proposer = Proposer(design, ledger, journal, board, Pool.of(design))
        race = Race(design, ledger, proposer, journal, race_limit(design, ledger, budget))
        findings = Findings(race, race.elites.leader)
        try:
            if ledger.equal_time:
                hold_pilot(design, ledger, ledger.equal_time)
            if not (design.options.seconds or design.options.solver_seconds):
                _foresee_test(design, ledger, shares(design, budget(False))["test"])
            race.run()
            allowed = _within_solver_time(design, ledger, race, shares(design, budget(True)))
            _foresee_test(design, ledger, allowed["test"])
            findings.winner = hold_final(design, ledger, race, allowed["final"])
            _test_winner(design, ledger, findings, allowed)
            race.finish()
        except OutOfTime:
            findings.out_of_time = True
            if not (findings.test.was_held or findings.against_earlier):
                findings.winner = race.elites.leader
                findings.scaled = None
        proposer.trials.declare(findings.winner.label)
    findings.landscape = findings.fitted.record(findings.winner.values) if findings.fitted else None
    records = latest_records(design.space, ledger, proposer.tried()).items()
    findings.operators = [OperatorUse(name.removeprefix(PREFIX), *record) for name, record in records]
    return findings


@contextmanager
def journals(design: Design, campaign: Campaign | None) -> Iterator[tuple[Journal, Board]]:
    with (
        closing(Journal(campaign.race_file if campaign else None, design.course)) as journal,
        closing(Board(campaign.journal_file if campaign else None)) as board,
    ):
        yield journal, board


def race_limit(design: Design, ledger: Ledger, budget: Callable[[bool], int]) -> Callable[[int], bool]:
    """Says whether the race may have this many more runs."""

    def may_spend(runs: int) -> bool:
        return ledger.spent + runs <= shares(design, budget(False))["race"] and _has_solver_time(design, ledger, runs)

    return may_spend


def _foresee_test(design: Design, ledger: Ledger, runs: int) -> None:
    """The defaults' side can be run early, unless times are compared: a machine's drift must then hit both alike."""
    if not (design.measure.follows_the_machine or design.measure.kind == "time" or design.equal_time):
        pairs = test_pairs(design, runs // design.sides)
        ledger.source.foresee([ledger.run(design.space.baseline, pair) for pair in pairs])


def _has_solver_time(design: Design, ledger: Ledger, runs: int) -> bool:
    """Whether the race can afford more runs. Those that it has not yet seen are taken to be as long as the others."""
    if design.options.solver_seconds is None or not ledger.times:
        return True
    expected = ledger.solver_time * (ledger.spent + runs) / len(ledger.times)
    share = 1 - sum(closing_shares(design).values())
    return expected <= share * design.options.solver_seconds and ledger.spent + runs <= MAX_RUNS


def _within_solver_time(design: Design, ledger: Ledger, race: Race, allowed: dict[str, int]) -> dict[str, int]:
    """The closing phases share what the race has left, at the pace of the leader and of the defaults."""
    if design.options.solver_seconds is None:
        return allowed
    usual = ledger.pace
    defaults, best = (
        fmean([ledger.times[ledger.run(one.setting, pair).key] for pair in one.losses] or [usual])
        for one in (race.proposer.defaults, race.elites.leader)
    )
    best = max(best, usual)  # it was lucky on its runs
    phases = closing_shares(design)
    left = min(design.options.solver_seconds - ledger.solver_time, sum(phases.values()) * design.options.solver_seconds)
    paces = dict.fromkeys(phases, (defaults + best) / 2) | {"final": best}
    afforded = {name: int(max(0, left) * share / sum(phases.values()) / paces[name]) for name, share in phases.items()}
    afforded["test"] = max(afforded["test"], fewest := fewest_test_runs(design))
    most = shares(design, budget_for_race(design, _MOST_FOR_THE_CLOSE * ledger.spent))
    return {name: min(runs, allowed[name], max(most[name], fewest)) for name, runs in afforded.items()}


def _test_winner(design: Design, ledger: Ledger, findings: Findings, allowed: dict[str, int]) -> None:
    race = findings.race
    winner = findings.winner
    pairs = test_pairs(design, allowed["test"] // design.sides)
    sides = (winner.label, winner.setting), (DEFAULTS, design.space.baseline)
    earlier = design.earlier_winner
    rivals = [(EARLIER, earlier)] if earlier and earlier.digest != winner.setting.digest else []
    tested = [setting for _, setting in (*sides, *rivals)]
    findings.scaled = calibrate_sides(design, ledger, tested, allowed.get("calibration", 0)).get(winner.setting.digest)
    if rivals:
        request_test(ledger, [*sides, *rivals], pairs)
    if design.space.changes(winner.values):
        request_test(ledger, sides, pairs)
        doubted = doubted_pairs(design, ledger, winner, allowed["ablation"])
        shares_of_gain = carried(design.space, findings.fitted.model if findings.fitted else None, winner.values)
        ablation = plan_ablation(design, winner, shares_of_gain, pairs, allowed["ablation"] - 2 * len(doubted))
        if design.width > NARROW:  # it may not be needed, but else the workers would wait for the test's last run
            ablation.request(ledger)
        lost = lost_instances(design, ledger, winner, doubted)
        finished, held_out = hold_test(design, ledger, *sides, pairs)
        findings.test = HeldOutTest(first_seed=pairs[0].seed, pairs=finished, lost=lost)
        findings.against_earlier = _against_earlier(ledger, sides[0], rivals, pairs)
        if held_out and word_for(held_out, lost) == BETTER:  # only a gain is worth explaining
            findings.ablation = ablation.measure(design, ledger, winner)
            findings.inseparable = ablation.inseparable
            shares_of_gain = importance(shares_of_gain, held_out.paired, findings.ablation)
        findings.importance = dict.fromkeys(design.space.dimensions, 0.0) | shares_of_gain if shares_of_gain else {}
    else:
        findings.against_earlier = _against_earlier(ledger, sides[0], rivals, pairs)
    if design.options.pareto:
        findings.pareto = trade_off(design, ledger, race, winner, pairs, allowed["pareto"])


def _against_earlier(ledger: Ledger, winner: Side, rivals: Sequence[Side], pairs: Sequence[Pair]) -> Tested:
    return hold_tests([Arena(ledger, {WINNER: winner, EARLIER: rivals[0]}, pairs)])[0] if rivals else {}
