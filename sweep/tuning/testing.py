"""The winner against the defaults on held-out instances and fresh seeds."""

import itertools
import random
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.analyse.held_out import HeldOut, judge_pairs
from sweep.analyse.verdict import Runs
from sweep.campaign.config import MAX_RUNS
from sweep.campaign.runs import Setting
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.design import Design
from sweep.tuning.ledger import FINAL, TEST, Candidate, Ledger, OutOfTime, Pair, pairs_of
from sweep.tuning.scores import FAILED

_BEYOND_THE_FINAL = MAX_RUNS  # seeds; the final cannot have used so many
Side = tuple[str, Setting]  # with its label


def test_pairs(design: Design, runs: int) -> list[Pair]:
    return list(itertools.islice(pairs_of(design, design.test, TEST), runs // 2))


def request_test(ledger: Ledger, candidate: Side, baseline: Side, pairs: Sequence[Pair]) -> None:
    """Side by side and in a random order, so that a time budget and a machine's changing speed treat both alike."""
    rng = random.Random(0)
    for pair in pairs:
        for label, setting in rng.sample([candidate, baseline], 2):
            ledger.request(label, setting, [pair])


def hold_test(design: Design, ledger: Ledger, candidate: Side, baseline: Side, pairs: Sequence[Pair]) -> HeldOut:
    request_test(ledger, candidate, baseline, pairs)
    sides = [candidate, baseline]
    losses = []
    infeasible = []
    for pair in pairs:
        try:
            losses.append([ledger.loss(setting, pair) for _, setting in sides])
        except OutOfTime:
            if not losses:
                raise
            break
        infeasible.append(any(ledger.measure(setting, pair).status == "infeasible" for _, setting in sides))
    instances = np.array([pair.instance.name for pair in pairs[: len(losses)]])
    own, other = (Runs(*np.array(side, float).T) for side in zip(*losses, strict=True))
    return replace(judge_pairs(instances, own, other, np.array(infeasible), design.average), first_seed=pairs[0].seed)


def doubted_pairs(design: Design, ledger: Ledger, winner: Candidate, runs: int) -> list[Pair]:
    """A fresh seed for each training instance that the winner has met and never solved."""
    unsolved = [instance for instance in ledger.unsolved_by(winner.setting) if instance in design.training]
    pairs = itertools.islice(pairs_of(design, unsolved, FINAL), min(len(unsolved), runs // 2))
    shift = 0 if design.options.deterministic else _BEYOND_THE_FINAL
    return [Pair(instance, seed + shift) for instance, seed in pairs]


def lost_instances(design: Design, ledger: Ledger, winner: Candidate, pairs: Sequence[Pair]) -> list[str]:
    """Where the winner fails again, and the defaults do not."""
    baseline = design.space.baseline
    request_test(ledger, (winner.label, winner.setting), (DEFAULTS, baseline), pairs)
    return [
        pair.instance.name
        for pair in pairs
        if ledger.loss(winner.setting, pair) == FAILED != ledger.loss(baseline, pair)
    ]
