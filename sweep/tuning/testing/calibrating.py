"""The runs that a study makes for `equal_time`: a pilot before the race, and the winner's calibration."""

import itertools
from functools import partial

from sweep.campaign.equal_time import CALIBRATION, calibrate, require_elastic, scaled, time_of
from sweep.campaign.keys.runs import Setting
from sweep.tuning.accounting.equal_time import PILOT_FACTOR, EqualTime
from sweep.tuning.accounting.ledger import RACE, Ledger, pairs_of
from sweep.tuning.design.reading import Design

_PILOT_SHARE = 0.06  # of the budget
_PILOT_PAIRS = (3, 50)  # the fewest and the most
_PAIRS_UNDER_A_TIME_BUDGET = 8


def hold_pilot(design: Design, ledger: Ledger, equal_time: EqualTime) -> None:
    """Runs the defaults at a smaller and a larger budget, to learn what time is worth."""
    fewest, most = _PILOT_PAIRS
    runs = design.options.runs
    count = min(max(fewest, int(_PILOT_SHARE * runs / 2)), most) if runs else _PAIRS_UNDER_A_TIME_BUDGET
    pairs = list(itertools.islice(pairs_of(design, design.training, RACE), count))
    budgets = [scaled(design.space.baseline, equal_time.parameter, PILOT_FACTOR**sign) for sign in (-1, 1)]
    facts = ledger.make(CALIBRATION, [setting.run(pair.instance, pair.seed) for pair in pairs for setting in budgets])
    sign = -1 if design.maximise else 1
    solved = []
    for pair, sides in zip(pairs, zip(facts[::2], facts[1::2], strict=True), strict=True):
        times = [time for run in sides if (time := time_of(run, design.measure))]
        if len(times) == len(sides):
            solved.append((pair.instance, times, [sign * (run.objective or 0) for run in sides]))
    if (elasticity := equal_time.learn_from_pilot(solved)) is not None:
        require_elastic(design.plan.config, elasticity)


def calibrate_winner(design: Design, ledger: Ledger, equal_time: EqualTime, winner: Setting, runs: int) -> Setting:
    """The winner with the budget at which it takes as long as the defaults. The test then uses that."""
    guess = equal_time.scaled_so_far(winner)
    make_runs = partial(ledger.make, CALIBRATION)
    instances = {winner.solver: design.training}
    (calibrated,) = calibrate(make_runs, design.plan.config, design.space.baseline, [guess], instances, runs)
    equal_time.fix(calibrated or guess)
    return calibrated or guess
