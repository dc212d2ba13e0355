import itertools
import math

import numpy as np
import pytest
from scipy import stats

from sweep.verdict.statistics import detectable, friedman, holm, mean_interval, sign_flip, signed_rank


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


def test_the_permutation_test_on_darwins_maize():
    # Fisher counted 1,726 of the 2^15 sign patterns with a sum at least as far from zero.
    heights = np.array([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75], float)
    assert sign_flip(heights) == pytest.approx(1726 / 2**15, abs=0.008)
    assert sign_flip(np.arange(1.0, 7)) == 2 / 2**6


def test_all_equal_data():
    ranking = friedman(np.ones((8, 3)))
    assert (ranking.p, ranking.mean_ranks) == (1, [2, 2, 2])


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


def test_an_interval_is_students_and_wider_on_the_skewed_side():
    for values in (np.array([1.0, 2, 3, 4, 5]), np.array([1.0, 1, 2, 2, 3, 20])):
        low, high = stats.ttest_1samp(values, 0).confidence_interval()
        found, mirrored = mean_interval(values), mean_interval(-values)
        assert found.low == pytest.approx(low)
        assert (found.high == pytest.approx(high)) if stats.skew(values) == 0 else (found.high > 1.2 * high)
        assert (mirrored.low, mirrored.high) == pytest.approx((-found.high, -found.low))


def test_intervals_cover_the_mean_of_small_skewed_samples():
    intervals = [mean_interval(sample) for sample in np.random.default_rng(0).exponential(size=(1000, 15))]
    assert 0.93 < np.mean([found.low < 1 < found.high for found in intervals]) < 0.985


def test_what_is_detectable_is_found_four_times_in_five():
    samples = np.random.default_rng(0).normal(size=(2000, 20))
    shift = np.mean([detectable(sample, 0.05) for sample in samples[:200]])
    assert np.mean(stats.ttest_1samp(samples + shift, 0, axis=1).pvalue < 0.05) == pytest.approx(0.8, abs=0.04)
