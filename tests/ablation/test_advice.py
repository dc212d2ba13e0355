"""Ablations of simulated solvers, whose parts have a known worth."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.ablation.scoring import score
from benchmarks.ablation.simulated import World, ablate, planted
from sweep.ablation.screening.advising import advice_for
from sweep.ablation.screening.rules import Rule, learn_rules
from sweep.reporting.wording.ablation import sentence
from sweep.verdict.statistics import Interval


def world(noise=1.0, seed=0, **kinds):
    """Each keyword is a kind of part, with the sizes of its parts."""
    pairs = [(kind, size) for kind, sizes in kinds.items() for size in sizes]
    return World([kind for kind, _ in pairs], [size for _, size in pairs], noise, seed, unevenness=0.1)


def words(record):
    return [effect.advice for effect in record.parts]


def test_each_kind_of_part_gets_its_word_and_an_interval_around_its_worth():
    record = ablate(world(needed=[4], harmful=[3], idle=[0, 0], slow=[1]), 500)
    assert words(record) == ["needed", "harmful", "dispensable", "dispensable", "harmful"]
    assert [effect.kept for effect in record.parts] == [True, False, False, False, False]
    for effect, worth in zip(record.parts, [4.08, -2.96, 0, 0], strict=False):
        assert effect.change.low < worth < effect.change.high < effect.change.low + 1.5
    assert record.parts[4].time_factor == pytest.approx(1.9, abs=0.15)
    # Without the slow part, twice the iterations fit into the same time.
    assert record.changes["iterations"].tuned == pytest.approx(2000, rel=0.12)
    assert record.claim.outcome == "better"
    assert record.runs <= 500


def test_at_equal_iterations_a_slow_part_does_no_harm():
    record = ablate(world(needed=[4], slow=[1]), 400, equal_time=False)
    assert (words(record), record.claim.outcome) == (["needed", "dispensable"], "within margin")
    assert "iterations" not in record.changes


@pytest.mark.parametrize("count", [2, 3, 5])
def test_one_of_several_twins_stays_and_all_are_named(count):
    record = ablate(world(twin=[6] * count, idle=[0] * 4), 700)
    (group,) = record.groups
    assert {group.kept, *group.stand_ins} == {f"part{number}" for number in range(count)}
    assert [effect.part for effect in record.parts if effect.kept] == [group.kept]
    assert sorted(words(record)) == ["dispensable"] * (count + 3) + ["needed"]


def test_parts_that_each_lose_little_do_not_all_go():
    record = ablate(world(noise=0.3, needed=[0.4] * 10, harmful=[10]), 600)
    assert sum(effect.kept for effect in record.parts) >= 8
    assert words(record).count("dispensable") <= 2


def test_a_part_that_helps_one_class_stays_and_the_class_is_named():
    record = ablate(world(**{"class": [4], "idle": [0] * 5}), 700)
    (found,) = record.classes
    assert (found.part, found.classes) == ("part0", ("size ≥ 15", "size < 15"))
    assert found.changes[0].low > 3 > 1 > found.changes[1].high
    assert words(record)[0] == "needed"


def test_sets_without_a_repair_operator_are_soon_avoided():
    record = ablate(world(repair=[0, 0], idle=[0] * 6), 600)
    assert 0 < record.refused_runs < 20
    assert record.other_failures == 0
    (kept,) = [effect for effect in record.parts if effect.kept]
    assert (kept.advice, kept.failing, kept.change) == ("needed", "always without", None)
    assert {record.groups[0].kept, *record.groups[0].stand_ins} == {"part0", "part1"}


def test_a_budget_that_is_too_small_says_what_would_do():
    noisy = world(noise=4, needed=[8], idle=[0] * 3)
    record = ablate(noisy, 120, equal_time=False)
    assert record.claim.outcome == "not shown"
    assert f"A budget of about {record.claim.runs_needed:,} runs would" in sentence(record)
    outcomes = [
        ablate(replace(noisy, seed=seed), record.claim.runs_needed, equal_time=False).claim for seed in (1, 2, 3)
    ]
    assert [claim.outcome for claim in outcomes].count("within margin") >= 2


def test_without_noise_the_answers_are_exact():
    record = ablate(replace(world(noise=0, needed=[2], idle=[0, 0]), unevenness=0), 100, equal_time=False)
    assert words(record) == ["needed", "dispensable", "dispensable"]
    assert "With 1 of its 3 parts, Switchboard loses nothing" in sentence(record)


@pytest.mark.slow
def test_few_findings_are_false_on_solvers_that_are_drawn_at_random():
    worlds = [planted(16, 2, 500 + seed) for seed in range(20)]
    scores = [score(one, ablate(one, 600)) for one in worlds]
    assert sum(one["idle miscalled"] for one in scores) <= 0.05 * sum(one["idle parts"] for one in scores)
    assert sum(one["false sentence"] for one in scores) <= 1
    assert sum(one["right set"] for one in scores) >= 17
    assert np.mean([one["covered"] for one in scores]) > 0.9


@pytest.mark.parametrize(
    ("change", "is_significant", "kept", "word"),
    [
        (Interval(3, 2, 4), True, True, "needed"),
        (Interval(1, 0.1, 1.9), False, True, "undecided"),
        (Interval(0.2, -0.4, 0.8), False, True, "undecided"),
        (Interval(0.2, -0.4, 0.8), False, False, "dispensable"),
        (Interval(0.3, 0.2, 0.4), True, False, "dispensable"),
        (Interval(0.2, -0.9, 1.3), False, False, "undecided"),
        (Interval(-2, -3, -1), True, False, "harmful"),
        (None, False, True, "undecided"),
    ],
)
def test_the_word_follows_from_the_interval(change, is_significant, kept, word):
    assert advice_for(change, is_significant, kept, margin=1) == word


@pytest.mark.parametrize(
    "rules",
    [
        [],
        [Rule((0, 1, 2), ())],
        [Rule((0,), ()), Rule((3, 4), ())],
        [Rule((5,), (6,))],  # one part needs another
    ],
)
@pytest.mark.parametrize("chance", [0, 0.1])
def test_rules_are_learnt_also_among_failures_by_chance(rules, chance):
    rng = np.random.default_rng(0)
    sets = rng.random((400, 12)) < 0.5
    has_failed = rng.random(400) < chance
    for rule in rules:
        has_failed |= rule.is_met(sets)
    learnt = [Rule(tuple(sorted(rule.off)), rule.on) for rule in learn_rules(sets, has_failed)]
    assert sorted(learnt) == sorted(rules)
