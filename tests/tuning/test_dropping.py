"""The pure rules of the race and the final."""

import pytest

from sweep.tuning.accounting.evidence import trimmed
from sweep.tuning.design.rules import Rules
from sweep.tuning.racing.dropping import Standing, allowance_after, is_beaten
from sweep.tuning.racing.final import estimate

RULES = Rules()


@pytest.mark.parametrize(
    ("standing", "allowance", "beaten"),
    [
        (Standing([], 1), 0, False),  # nothing is known
        (Standing([0.1], 1), 0, True),  # without an allowance, any loss counts
        (Standing([-0.1], 1), 0, False),
        (Standing([0, 0, 0], 1), 0, False),  # a tie is no loss
        (Standing([0.4], 1), 0.5, False),  # one instance has the usual error, 1
        (Standing([0.6], 1), 0.5, True),
        (Standing([0.6], 4), 0.5, False),  # in more noise
        (Standing([0.4], 1, progress=0.5), 0.5, True),  # half of the allowance is gone
        (Standing([0.01] * 9, 1, progress=1), 5, True),  # and at the end all of it
        (Standing([0.5] * 4, 1), 1, True),  # steady: the total is 2, and its error 1.26
        (Standing([4, -3, 3, -2], 1), 1, False),  # the same total, with an error of 5.6
    ],
)
def test_the_drop_rule(standing, allowance, beaten):
    assert is_beaten(standing, allowance) == beaten


def test_a_larger_budget_buys_more_evidence_before_a_drop():
    allowances = [allowance_after(runs, RULES) for runs in (0, 400, 2000, 10_000, 10**7)]
    assert 0 == allowances[0] < allowances[1] < allowances[2] < allowances[3] <= allowances[4] == RULES.most_allowance


@pytest.mark.parametrize(
    ("differences", "share", "expected"),
    [
        ([1, 1, 2, -50], 0.1, [1, 1, 2, -2]),
        ([1, 1, 2, -50], 0, [1, 1, 2, -50]),
        ([1, -50], 0.1, [1, -50]),  # too few to tell which is odd
        ([0, 0, 0, 0, -5], 0.1, [0, 0, 0, 0, -5]),  # ties do not outvote the one instance that differs
    ],
)
def test_the_largest_differences_are_trimmed(differences, share, expected):
    assert trimmed(differences, share) == expected


def test_the_final_weighs_runs_against_the_surrogate_unless_they_are_steady():
    assert estimate([], 1, expected=-2, variance=1) == -2
    assert estimate([2], 1, expected=-2, variance=1) == 0  # both have the same variance
    assert estimate([0.01] * 5, 1, expected=-2, variance=0.01) == pytest.approx(0.01)
