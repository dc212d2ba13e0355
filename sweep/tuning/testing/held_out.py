"""The winner against the defaults on held-out instances and fresh seeds."""

import itertools
import random
from collections.abc import Sequence

import numpy as np

from sweep.campaign.config.reading import MAX_RUNS
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.losses import FAILED
from sweep.campaign.loss.status import Status
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.accounting.ledger import FINAL, TEST, Candidate, Ledger, OutOfTime, Pair, pairs_of
from sweep.tuning.design.reading import Design
from sweep.verdict.held_out import HeldOut, judge_pairs
from sweep.verdict.judging import Runs

_BEYOND_THE_FINAL = MAX_RUNS  # seeds; the final cannot have used so many
Side = tuple[str, Setting]  # with its label


def test_pairs(design: Design, runs: int) -> list[Pair]:
    return list(itertools.islice(pairs_of(design, design.test, TEST), runs // 2))


def request_test(ledger: Ledger, candidate: Side, baseline: Side, pairs: Sequence[Pair]) -> None:
    """Asks for both sides pair by pair and in a random order, so that a machine's drift favours neither."""
    rng = random.Random(0)
    for pair in pairs:
        for label, setting in rng.sample([candidate, baseline], 2):
            ledger.request(label, setting, [pair])


def hold_test(
    design: Design, ledger: Ledger, candidate: Side, baseline: Side, pairs: Sequence[Pair]
) -> tuple[int, HeldOut | None]:
    """Runs both sides. Returns how many of the pairs the study's time allowed, and what those show."""
    request_test(ledger, candidate, baseline, pairs)
    settings = [setting for _, setting in (candidate, baseline)]
    finished: list[Pair] = []
    try:
        for pair in pairs:
            for setting in settings:
                ledger.reading(setting, pair)
            finished.append(pair)
    except OutOfTime:
        if not finished:
            raise
    own, other = (Runs(*np.array([ledger.loss(setting, pair) for pair in finished], float).T) for setting in settings)
    statuses = np.array([[ledger.measure(setting, pair).status for setting in settings] for pair in finished])
    infeasible = (statuses == Status.INFEASIBLE).any(axis=1)
    instances = np.array([pair.instance.name for pair in finished])
    return len(finished), judge_pairs(instances, own, other, infeasible, design.average)


def doubted_pairs(design: Design, ledger: Ledger, winner: Candidate, runs: int) -> list[Pair]:
    """A fresh seed for each training instance that the winner has met and never solved."""
    unsolved = [instance for instance in ledger.unsolved_by(winner.setting) if instance in design.training]
    pairs = itertools.islice(pairs_of(design, unsolved, FINAL), min(len(unsolved), runs // 2))
    shift = 0 if design.options.deterministic else _BEYOND_THE_FINAL
    return [Pair(pair.instance, pair.seed + shift) for pair in pairs]


def lost_instances(design: Design, ledger: Ledger, winner: Candidate, pairs: Sequence[Pair]) -> list[str]:
    """The instances on which the winner fails again, and the defaults do not."""
    baseline = design.space.baseline
    request_test(ledger, (winner.label, winner.setting), (DEFAULTS, baseline), pairs)
    return [
        pair.instance.name
        for pair in pairs
        if ledger.loss(winner.setting, pair) == FAILED != ledger.loss(baseline, pair)
    ]
