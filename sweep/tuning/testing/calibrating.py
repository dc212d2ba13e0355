"""The runs that a study makes for `equal_time`: a pilot before the race, and the calibration before the test."""

import itertools
from collections.abc import Iterable
from functools import partial

from sweep.campaign.equal_time import CALIBRATION, calibrate, require_elastic, scaled, time_of
from sweep.campaign.keys.runs import Setting
from sweep.tuning.accounting.equal_time import PILOT_FACTOR, EqualTime
from sweep.tuning.accounting.ledger import RACE, Ledger, pairs_of
from sweep.tuning.design.design import Design

_PILOT_SHARE = 0.06  # of the budget
_PILOT_PAIRS = (3, 50)  # the fewest and the most
_PAIRS_UNDER_A_TIME_BUDGET = 8


def hold_pilot(design: Design, ledger: Ledger, equal_time: EqualTime) -> None:
    """Runs the defaults at a smaller and a larger budget, to learn what time is worth."""
    fewest, most = _PILOT_PAIRS
    runs = (design.options.runs or 0) // (len(design.each.cases) if design.each else 1)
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


def calibrate_sides(design: Design, ledger: Ledger, sides: Iterable[Setting], runs: int) -> dict[str, Setting]:
    """By its digest, each setting with the budget at which it takes as long as the defaults, for the test."""
    baseline = design.space.baseline
    settings = {setting.digest: setting for setting in sides if setting.digest != baseline.digest}
    if not (settings and (equal_time := ledger.equal_time)):
        return {}
    guesses = list(map(equal_time.scaled_so_far, settings.values()))
    make_runs = partial(ledger.make, CALIBRATION)
    found = calibrate(make_runs, design.plan.config, baseline, guesses, {baseline.solver: design.training}, runs)
    calibrated = {digest: own or guess for digest, own, guess in zip(settings, found, guesses, strict=True)}
    for digest, setting in settings.items():
        equal_time.fix(setting, calibrated[digest])
    return calibrated
