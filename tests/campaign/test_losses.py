"""The one rule from a run to its loss."""

import pytest

from sweep.campaign.loss.losses import FAILED, Loss, Losses
from sweep.campaign.loss.measure import Facts, Measure

TIME = Measure("time", cutoff=5)
AREA = Measure("area", "iterations", cutoff=10)


def losses_of(measure, runs, maximise=False):
    losses = Losses(measure, maximise, {})
    readings = [losses.note("a", run) for run in runs]
    return [losses.of("a", run, reading) for run, reading in zip(runs, readings, strict=True)]


@pytest.mark.parametrize(
    ("measure", "maximise", "runs", "expected"),
    [
        (Measure(), False, [Facts("ok", 3, 1, (), 7), Facts("error", None, 1)], [Loss(3, 7), FAILED]),
        (Measure(), True, [Facts("ok", 3, 1, (), 7), Facts("infeasible", None, 1)], [Loss(-3, -7), FAILED]),
        # A time is never maximised, and has no second objective. A timeout counts as ten cutoffs.
        (TIME, True, [Facts("ok", 3, 2, (), 7), Facts("timeout", None, 5)], [Loss(2), Loss(50)]),
        (TIME, False, [Facts("infeasible", None, 2), Facts("crashed", None, 1)], [Loss(2), FAILED]),
        (TIME, False, [Facts("infeasible", None, 2), Facts("ok", 3, 4)], [FAILED, Loss(4)]),
        # The worst first solution is 30, so the half of the first run that has none counts as 60.
        (AREA, False, [Facts("ok", 10, 10, [(5, 10)]), Facts("ok", 30, 10, [(0, 30)])], [Loss(35), Loss(30)]),
        (AREA, True, [Facts("ok", 30, 10, [(5, 30)]), Facts("ok", 10, 10, [(0, 10)])], [Loss(-15), Loss(-10)]),
    ],
)
def test_a_loss_follows_the_rule_in_whatever_order_the_runs_are_noted(measure, maximise, runs, expected):
    assert losses_of(measure, runs, maximise) == expected
    assert losses_of(measure, runs[::-1], maximise) == expected[::-1]
