"""The verdict on numbers alone: known cases, and what must hold of any."""

import math

import numpy as np
import pytest

from sweep.verdict.judging import BETTER, MIXED, SAME, TOO_FEW, WORSE, Evidence, Runs, judge
from sweep.verdict.sizes import measure, quality_blindness

MIRRORED = {BETTER: WORSE, WORSE: BETTER}
AVERAGES = pytest.mark.parametrize("average", ["relative", "plain"])


def verdict(own, baseline, average="relative"):
    """Each side has a row for each instance, and may have a column for each seed."""
    own, baseline = (np.array(side, float).reshape(len(side), -1) for side in (own, baseline))
    instances = np.repeat(np.arange(len(own)), own.shape[1])
    sides = (Runs.of(side.ravel()) for side in (own, baseline))
    return judge([Evidence(instances, *sides, average)])[0]


def drawn(count):
    """Results of many shapes, most of them near the edge between two verdicts."""
    rng = np.random.default_rng(count)
    for _ in range(count):
        shape = (2, rng.integers(6, 12), rng.integers(1, 4))
        gain = np.array([rng.normal(0, 1.2), 0])[:, None, None]
        noise = (rng.standard_t(2, shape) if rng.random() < 0.3 else rng.normal(size=shape)) - gain
        level = rng.choice([0, -30, 30]) + rng.normal(0, 3, (shape[1], 1))
        losses = np.round(level + noise, rng.choice([0, 6])) * 10.0 ** rng.integers(
            0, rng.choice([1, 5]), (shape[1], 1)
        )
        rates = rng.choice([0, 0, 0.03, 0.5], (2, 1, 1))
        yield rng, *np.where(rng.random(shape) < rates, np.inf, losses)


@AVERAGES
def test_swapping_the_sides_mirrors_the_verdict(average):
    words = set()
    for _, own, baseline in drawn(120):
        one, other = verdict(own, baseline, average), verdict(baseline, own, average)
        assert (MIRRORED.get(one.word, one.word), one.p) == (other.word, pytest.approx(other.p))
        assert measure(one.evidence).better == measure(other.evidence).worse
        assert one.evidence.changes == pytest.approx(-other.evidence.changes)
        words.add(one.word)
    assert words == {BETTER, WORSE, MIXED, SAME}


@AVERAGES
def test_scaling_reordering_and_a_tie_change_no_verdict(average):
    for rng, own, baseline in drawn(100):
        word, order = verdict(own, baseline, average).word, rng.permutation(len(own))
        factor = 10 ** rng.uniform(-6, 6)
        tie = np.full((1, own.shape[1]), rng.choice([0, -5, 1e9, np.inf]))
        assert verdict(own * factor, baseline * factor, average).word == word
        assert verdict(own[order], baseline[order], average).word == word
        assert verdict(np.vstack([own, tie]), np.vstack([baseline, tie]), average).word == word


@AVERAGES
def test_a_worse_run_never_makes_a_verdict_better(average):
    standing = {WORSE: -1, MIXED: 0, SAME: 0, BETTER: 1}
    moves = 0
    for rng, own, baseline in drawn(80):
        before = verdict(own, baseline, average).word
        for _ in range(4):
            place = tuple(rng.integers(0, own.shape))
            own[place] += (abs(own[place]) + 1) * 10 ** rng.uniform(-2, 2)
            after = verdict(own, baseline, average).word
            assert standing[after] <= standing[before]
            moves += after != before
            before = after
    assert moves > 10


def test_values_that_differ_by_rounding_tie():
    paired = measure(verdict([0.1 + 0.2] * 9, [0.3] * 9).evidence)
    assert (paired.p, paired.effect, paired.same, paired.difference.low, paired.difference.high) == (1, 0, 9, 0, 0)


def test_six_instances_are_the_fewest():
    assert verdict(np.arange(1.0, 6), np.arange(2.0, 7)).word == TOO_FEW
    found = verdict(np.arange(1.0, 7), np.arange(2.0, 8))
    assert (found.word, found.p) == (BETTER, 2 / 2**6)


@pytest.mark.parametrize("crashes", [0, 1])
def test_a_crash_of_the_baseline_does_not_hide_a_loss(crashes):
    own, baseline = np.full((30, 5), 99.0), np.full((30, 5), 100.0)
    own[:3] = 500
    baseline[9, :crashes] = np.inf
    assert verdict(own, baseline).word == MIXED


def test_failures_are_compared_by_rate():
    own, baseline = np.full((12, 20), np.inf), np.full((12, 20), 100.0)
    own[:, 0], baseline[:, 1] = 100, np.inf
    found = verdict(own, baseline)
    assert (found.word, found.leads_by_failures, found.evidence.failed) == (WORSE, True, (228, 12))


def test_failing_less_does_not_hide_a_loss_in_quality():
    own, baseline = np.full((12, 4), 140.0), np.full((12, 4), 100.0)
    baseline[:, 0] = np.inf
    assert verdict(own, baseline).word == MIXED


def test_the_two_averages_can_disagree():
    baseline = np.array([0.1] * 24 + [100] * 8)
    own = baseline * np.array([0.5] * 24 + [1.3] * 8)
    assert [verdict(own, baseline, average).word for average in ("relative", "plain")] == [MIXED, WORSE]
    assert verdict(own, baseline, "plain").evidence.averages_disagree


def test_halving_and_doubling_cancel():
    assert measure(verdict([1, 4] * 5, [2, 2] * 5).evidence).per_cent.mean == pytest.approx(0)


@pytest.mark.parametrize("sign", [1, -1])
def test_per_cent_is_of_the_baselines_size(sign):
    baseline = sign * np.arange(1.0, 9)
    assert measure(verdict(baseline + 0.25 * abs(baseline), baseline).evidence).per_cent.mean == pytest.approx(25)


def test_an_instance_that_reaches_zero_leaves_the_others_their_per_cent():
    found = verdict([0, 0, *[90] * 8], [0, 5, *[100] * 8])
    assert found.word == BETTER
    assert measure(found.evidence).per_cent.mean == pytest.approx(100 * math.expm1(8 * math.log(0.9) / 9))
    assert measure(verdict([0] * 6, [5] * 6).evidence).per_cent is None


def test_as_many_more_instances_as_are_asked_for_do_show_the_change():
    rng = np.random.default_rng(1)
    noise = rng.normal(size=12)
    found = verdict(100 + (noise - noise.mean()) / noise.std(ddof=1) - 0.4, [100] * 12)
    blind = quality_blindness(found)
    assert (found.word, blind.sought) == (SAME, pytest.approx(0.4, abs=0.01))
    assert blind.missed == pytest.approx(0.89, abs=0.02)  # (2.20 + 0.88) / √12
    count = 12 + blind.more_units
    words = [verdict(100 + rng.normal(-0.4, 1, count), [100] * count).word for _ in range(100)]
    assert 72 <= words.count(BETTER) <= 95


def test_a_per_cent_that_would_point_the_wrong_way_is_not_given():
    found = verdict([9.4] * 14 + [100] * 6, [10] * 14 + [0] * 6)
    paired = measure(found.evidence)
    assert (found.word, paired.per_cent, paired.difference.mean) == (MIXED, None, pytest.approx(29.58))


@AVERAGES
@pytest.mark.parametrize(("large", "worse_on", "factor"), [(10_000, 1, 2), (100, 5, 1.2)])
def test_failing_less_hides_no_loss_on_a_few_instances(average, large, worse_on, factor):
    baseline = np.full((12, 10), 100.0)
    baseline[:worse_on] = large
    own = baseline.copy()
    own[:worse_on] *= factor
    baseline[:, 0] = np.inf
    assert verdict(own, baseline, average).word == MIXED


def test_leaving_an_instance_unsolved_is_never_better_quality():
    own, baseline = np.full((20, 2), 90.0), np.full((20, 2), 100.0)
    own[0] = baseline[1:4, 0] = np.inf
    assert verdict(own, baseline).word == MIXED


def test_what_could_have_been_missed_is_told_in_the_direction_that_was_seen():
    few = quality_blindness(verdict([10] * 5 + [100], [100] * 6))
    assert (few.missed, few.more_units) == (None, 2)
    assert quality_blindness(verdict([1, 2, 3, 4, 150, 160], [100] * 6)).missed < 100


@pytest.mark.parametrize(("instances", "own_failures", "baseline_failures"), [(20, 2, 1), (20, 3, 0), (6, 1, 0)])
def test_failures_by_chance_do_not_block_a_gain(instances, own_failures, baseline_failures):
    own, baseline = np.full((instances, 5), 74.0), np.full((instances, 5), 100.0)
    own[:own_failures, 0] = baseline[5 : 5 + baseline_failures, 1] = np.inf
    assert verdict(own, baseline).word == BETTER


@pytest.mark.parametrize(("seeds", "failing", "failed_seeds"), [(5, 5, 1), (5, 1, 5), (1, 1, 1), (1, 3, 1)])
def test_failures_beyond_chance_and_lost_instances_do(seeds, failing, failed_seeds):
    own, baseline = np.full((30, seeds), 74.0), np.full((30, seeds), 100.0)
    own[:failing, :failed_seeds] = np.inf
    assert verdict(own, baseline).word == MIXED


def test_crashing_instead_of_doing_badly_is_no_gain():
    rng = np.random.default_rng(0)
    words = []
    for _ in range(40):
        own, baseline = rng.normal(100, 1, (2, 20, 5))
        words.append(verdict(np.where(own > 101, np.inf, own), baseline).word)
    assert BETTER not in words
