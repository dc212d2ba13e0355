"""A study with `for_each`: the races of its cases, their final, and the test of each winner under each case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.tuning.accounting.ledger import Candidate, Ledger, OutOfTime
from sweep.tuning.accounting.shares import closing_shares, fewest_test_runs, shares
from sweep.tuning.design.design import Design
from sweep.tuning.design.space import Values
from sweep.tuning.proposing.pooling import Pool
from sweep.tuning.proposing.proposals import Proposer
from sweep.tuning.racing.race import Race
from sweep.tuning.racing.together import Lane, hold_finals, race_together
from sweep.tuning.study import journals, race_limit
from sweep.tuning.testing.calibrating import calibrate_sides, hold_pilot
from sweep.tuning.testing.held_out import Arena, Side, doubted_pairs, hold_tests, lost_instances, test_pairs
from sweep.verdict.study_record import EARLIER, FOR_ALL, Tested

_DOUBTS = 0.15  # the share of the test's runs that may go to training instances which a winner has not solved


@dataclass
class CaseFindings:
    lane: Lane
    winner: Candidate
    tested: Tested = field(default_factory=dict)
    lost: Sequence[str] = ()


@dataclass
class JointFindings:
    cases: Sequence[CaseFindings]
    for_all: Values
    first_seed: int = 0  # of the test
    out_of_time: bool = False


def conduct_cases(
    design: Design, ledger: Ledger, budget: Callable[[bool], int], campaign: Campaign | None
) -> JointFindings:
    """As `conduct`."""
    pool = Pool(design)
    findings = None
    with journals(design, campaign) as (journal, board):
        lanes = []
        for own in design.each_case:
            account = Ledger(ledger.source, own, ledger)
            proposer = Proposer(own, account, journal, board, pool)
            lanes.append(Lane(own, account, Race(own, account, proposer, journal, race_limit(design, ledger, budget))))
        try:
            for lane in lanes:
                if lane.ledger.equal_time:
                    hold_pilot(lane.design, lane.ledger, lane.ledger.equal_time)
            race_together(lanes)
            runs = budget(True)
            allowed = _within_solver_time(design, ledger, lanes, shares(design, runs))
            winners, for_all = hold_finals(lanes, allowed["final"])
            findings = JointFindings(list(map(CaseFindings, lanes, winners)), for_all)
            _test(design, ledger, findings, allowed, runs)
            for lane in lanes:
                lane.race.finish()
        except OutOfTime:
            leaders = [lane.race.elites.leader for lane in lanes]
            findings = findings or JointFindings(list(map(CaseFindings, lanes, leaders)), design.space.defaults)
            findings.out_of_time = True
        for case in findings.cases:
            case.lane.race.proposer.trials.declare(case.winner.label)
    return findings


def _within_solver_time(
    design: Design, ledger: Ledger, lanes: Sequence[Lane], allowed: dict[str, int]
) -> dict[str, int]:
    """The final goes at the pace of the race. The other phases are the same in all cases, and so are dearer."""
    if design.options.solver_seconds is None:
        return allowed
    phases = closing_shares(design)
    seconds = min(design.options.solver_seconds, ledger.solver_time / (1 - sum(phases.values())))
    paces = dict.fromkeys(phases, fmean(lane.ledger.pace for lane in lanes)) | {"final": ledger.pace}
    afforded = {name: int(share * seconds / paces[name]) for name, share in phases.items()}
    afforded["test"] = max(afforded["test"], fewest_test_runs(design))
    return {name: min(runs, allowed[name]) for name, runs in afforded.items()}


def _sides(findings: JointFindings, lane: Lane) -> dict[str, Side]:
    """By their names in the record. A setting that is not legal in this case is left out."""
    settings: dict[str, Values] = {one.lane.design.case_name: one.winner.values for one in findings.cases}
    sides: dict[str, Side] = {DEFAULTS: (DEFAULTS, lane.design.space.baseline)}
    for name, values in (settings | {FOR_ALL: findings.for_all}).items():
        if entrant := lane.entrant(values):
            sides[name] = entrant.label, entrant.setting
    if earlier := lane.design.earlier_winner:
        sides[EARLIER] = EARLIER, earlier
    return sides


def _test(design: Design, ledger: Ledger, findings: JointFindings, allowed: Mapping[str, int], budget: int) -> None:
    """Each case has equally many pairs, on which all its sides run."""
    cases = findings.cases
    sides = [_sides(findings, case.lane) for case in cases]
    runs = allowed["test"]
    for case, own in zip(cases, sides, strict=True):
        case_design, account, _ = case.lane
        settings = [case.winner.setting, *(setting for _, setting in own.values())]
        calibrate_sides(case_design, account, settings, allowed.get("calibration", 0) // len(cases))
        doubted = doubted_pairs(case_design, account, case.winner, int(_DOUBTS * allowed["test"] / len(cases)))
        case.lost = lost_instances(case_design, account, case.winner, doubted)
        runs -= 2 * len(doubted)
    counts = [len({setting.digest for _, setting in own.values()}) for own in sides]
    left = budget - ledger.spent  # which includes what the final has not needed
    pairs = (min(runs, left) if design.options.solver_seconds else left) // sum(counts)
    if max(counts) == 1 or not pairs:
        return  # the defaults have won everywhere, or the budget is too small
    lanes = [case.lane for case in cases]
    arenas = [Arena(lane.ledger, own, test_pairs(lane.design, pairs)) for lane, own in zip(lanes, sides, strict=True)]
    findings.first_seed = arenas[0].pairs[0].seed
    for case, tested in zip(cases, hold_tests(arenas), strict=True):
        case.tested = tested
