import itertools
import math

import numpy as np
import pytest

from sweep.analyse.statistics import bootstrap, compare_paired, friedman, holm, signed_rank


def test_wilcoxon_on_darwins_maize():
    # Cross- less self-fertilised heights in eighths of an inch. The negative ranks sum to 24, and 676 of the
    # 2^15 sign patterns give no more: p = 0.0413.
    heights = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75], float)
    assert signed_rank(heights) == pytest.approx((2 * 676 / 2**15, -(96 - 24) / 120))


@pytest.mark.parametrize(
    "values", [[10, 10, 10, -10, 20, 0, 0, 30, -20, 10], [1] * 7, [3, -3], [5, 5, -5, 1, 2, 2, 9, 9, 9, -1]]
)
def test_wilcoxon_with_ties_agrees_with_counting_sign_patterns(values):
    sizes = [abs(value) for value in values if value]
    ranks = [sum(other < size for other in sizes) + (sizes.count(size) + 1) / 2 for size in sizes]
    observed = sum(math.copysign(rank, value) for rank, value in zip(ranks, filter(None, values), strict=True))
    sums = [abs(np.dot(signs, ranks)) for signs in itertools.product((-1, 1), repeat=len(ranks))]
    assert signed_rank(np.array(values, float))[0] == pytest.approx(np.mean(np.array(sums) >= abs(observed)))


def test_all_equal_data():
    paired = compare_paired(np.full(9, 0.1 + 0.2), np.full(9, 0.3))
    assert (paired.p, paired.effect, paired.same, paired.difference.low, paired.difference.high) == (1, 0, 9, 0, 0)
    ranking = friedman(np.ones((8, 3)))
    assert (ranking.p, ranking.mean_ranks) == (1, [2, 2, 2])


def test_too_few_instances_give_no_p_value():
    assert compare_paired(np.arange(5.0), np.arange(5.0) + 1).p is None
    assert compare_paired(np.arange(6.0), np.arange(6.0) + 1).p == 2 / 2**6


def test_a_failure_outranks_every_win_and_leaves_the_mean():
    paired = compare_paired(np.array([9, 9, 9, 9, 9, np.inf, np.inf]), np.array([10, 10, 10, 10, 10, 10, np.inf]))
    assert (paired.better, paired.same, paired.worse, paired.per_cent.mean) == (5, 1, 1, -10)
    assert paired.effect == pytest.approx((15 - 6) / 21)


def test_per_cent_is_not_given_across_zero():
    assert compare_paired(np.array([-1.0, 2, 3]), np.array([0.0, 3, 4])).per_cent is None


def test_holm():
    # Sorted: 0.005 × 4, 0.01 × 3, 0.03 × 2, and 0.04 × 1 raised to the one before.
    assert holm([0.01, 0.04, None, 0.03, 0.005]) == pytest.approx([0.03, 0.06, None, 0.06, 0.02])


def test_friedman_by_hand():
    # Rank sums 7, 12 and 17 over 6 instances: 12 / (6·3·4) · 482 - 72 = 25/3, and with 2 degrees p = exp(-χ²/2).
    ranking = friedman(np.array([[1, 2, 3]] * 4 + [[2, 1, 3], [1, 3, 2]], float))
    assert ranking.mean_ranks == pytest.approx([7 / 6, 2, 17 / 6])
    assert ranking.p == pytest.approx(math.exp(-25 / 6))
    assert ranking.critical_difference == pytest.approx(2.343 * math.sqrt(12 / 36), abs=1e-3)  # Nemenyi's q for 3
    # With the first two always tied, χ² = 9 before the correction of 1 - 6/24, and 12 after it.
    assert friedman(np.array([[1, 1, 2]] * 6, float)).p == pytest.approx(math.exp(-6))


def test_bootstrap_intervals_cover_the_mean_in_small_samples():
    intervals = [bootstrap(sample) for sample in np.random.default_rng(0).normal(size=(300, 8))]
    assert 0.91 < np.mean([found.low < 0 < found.high for found in intervals]) < 0.985
