"""The winner against the defaults on held-out instances and fresh seeds, and which changes carry the gain."""

import itertools
import random
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.analyse.held_out import HeldOut, judge_pairs
from sweep.analyse.statistics import FEWEST_UNITS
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
    return list(itertools.islice(pairs_of(design.test, TEST, design.options.seed), runs // 2))


def hold_test(design: Design, ledger: Ledger, candidate: Side, baseline: Side, pairs: Sequence[Pair]) -> HeldOut:
    """Side by side and in a random order, so that a time budget and a machine's changing speed treat both alike."""
    sides, rng = [candidate, baseline], random.Random(0)
    for pair in pairs:
        for label, setting in rng.sample(sides, len(sides)):
            ledger.request(label, setting, [pair])
    losses, infeasible = [], []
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


def lost_instances(design: Design, ledger: Ledger, winner: Candidate, runs: int) -> list[str]:
    """The training instances that the winner has never solved, and on a fresh seed fails while the defaults do not."""
    unsolved = [instance for instance in ledger.unsolved_by(winner.setting) if instance in design.training]
    pairs = list(itertools.islice(pairs_of(unsolved, FINAL, design.options.seed), min(len(unsolved), runs // 2)))
    pairs = [Pair(instance, seed + _BEYOND_THE_FINAL) for instance, seed in pairs]
    baseline = design.space.baseline
    ledger.request(winner.label, winner.setting, pairs)
    ledger.request(DEFAULTS, baseline, pairs)
    return [
        pair.instance.name
        for pair in pairs
        if ledger.loss(winner.setting, pair) == FAILED != ledger.loss(baseline, pair)
    ]


def ablate(
    design: Design, ledger: Ledger, winner: Candidate, importance: Mapping[str, float], pairs: Sequence[Pair], runs: int
) -> list[dict[str, Any]]:
    """Undo one change at a time, the likely ones first, and the remainder together. A loss shows what it carried."""
    space = design.space
    changed = sorted(space.changes(winner.values), key=lambda name: -importance.get(name, 0))
    affordable = runs // min(len(pairs), FEWEST_UNITS)
    groups = [[name] for name in changed]
    if len(groups) > affordable:
        groups = [*groups[: affordable - 1], changed[affordable - 1 :]] if affordable > 1 else groups[:affordable]
    pairs = pairs[: runs // max(1, len(groups))]
    undone = {}
    for group in groups:
        label = f"winner without {group[0] if len(group) == 1 else 'its other changes'}"
        if space.allows(mixture := winner.values | {name: space.defaults[name] for name in group}):
            ledger.request(label, setting := space.setting(mixture), pairs)
            undone[label] = group, setting
    return [
        {"undone": group, "paired": paired}
        for label, (group, setting) in undone.items()
        if (paired := hold_test(design, ledger, (label, setting), (winner.label, winner.setting), pairs).paired)
    ]
