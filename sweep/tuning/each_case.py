"""A study with `for_each`: the races of its cases, their final, and the test of each winner under each case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sweep.campaign.keys.runs import Setting
from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.tuning.accounting.ledger import Candidate, Ledger, OutOfTime
from sweep.tuning.accounting.shares import FEWEST_TEST_PAIRS, closing_shares, shares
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
    scaled: Setting | None = None  # the winner with its budget for equal time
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
            allowed = shares(design, runs)
            winners, for_all = hold_finals(lanes, pool, _final_runs(design, ledger, allowed["final"]))
            findings = JointFindings(list(map(CaseFindings, lanes, winners)), for_all)
            _test(design, ledger, findings, allowed.get("calibration", 0), runs)
            for lane in lanes:
                lane.race.finish()
        except OutOfTime:
            leaders = [lane.race.elites.leader for lane in lanes]
            findings = findings or JointFindings(list(map(CaseFindings, lanes, leaders)), design.space.defaults)
            findings.out_of_time = True
        for case in findings.cases:
            case.lane.race.proposer.trials.declare(case.winner.label)
    return findings


def _final_runs(design: Design, ledger: Ledger, runs: int) -> int:
    """In proportion to those of the race, which may have ended early or by its solver time."""
    closing = closing_shares(design)
    in_proportion = int(ledger.spent * closing["final"] / (1 - sum(closing.values())))
    return min(runs, in_proportion) if design.options.solver_seconds else runs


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


def _test(design: Design, ledger: Ledger, findings: JointFindings, calibration: int, budget: int) -> None:
    """Each case has equally many pairs, on which all its sides run."""
    cases = findings.cases
    sides = [_sides(findings, case.lane) for case in cases]
    runs = shares(design, budget)["test"]
    spent = ledger.spent
    for case, own in zip(cases, sides, strict=True):
        case_design, account, _ = case.lane
        settings = [case.winner.setting, *(setting for _, setting in own.values())]
        case.scaled = calibrate_sides(case_design, account, settings, calibration // len(cases)).get(settings[0].digest)
        doubted = doubted_pairs(case_design, account, case.winner, int(_DOUBTS * runs / len(cases)))
        case.lost = lost_instances(case_design, account, case.winner, doubted)
    runs = min(runs + calibration - (ledger.spent - spent), budget - ledger.spent)
    count = _affordable_pairs(design, ledger, [case.lane for case in cases], sides, runs)
    arenas = [
        Arena(case.lane.ledger, own, test_pairs(case.lane.design, count))
        for case, own in zip(cases, sides, strict=True)
    ]
    findings.first_seed = min((arena.pairs[0].seed for arena in arenas if arena.pairs), default=0)
    for case, tested in zip(cases, hold_tests(arenas), strict=True):
        case.tested = tested


def _affordable_pairs(
    design: Design, ledger: Ledger, lanes: Sequence[Lane], sides: Sequence[Mapping[str, Side]], runs: int
) -> int:
    counts = [len({setting.digest for _, setting in own.values()}) for own in sides]
    if max(counts) == 1:  # the defaults have won everywhere
        return 0
    pairs = runs // sum(counts)
    if (seconds := design.options.solver_seconds) is None:
        return pairs
    left = min(seconds - ledger.solver_time, sum(closing_shares(design).values()) * seconds)
    seconds_a_pair = sum(count * lane.ledger.pace for count, lane in zip(counts, lanes, strict=True))
    return min(pairs, ledger.spent, max(FEWEST_TEST_PAIRS, int(left / seconds_a_pair)))
