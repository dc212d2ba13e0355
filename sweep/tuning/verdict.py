"""The winner against the defaults on held-out instances and fresh seeds, and which changes carry the gain."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.analyse.statistics import ALPHA, FEWEST_UNITS, Paired, compare_paired
from sweep.campaign.instances import Instance
from sweep.campaign.runs import Setting
from sweep.tuning.design import Design
from sweep.tuning.ledger import TEST, Candidate, Ledger, OutOfTime, Pair, pairs_of
from sweep.tuning.scores import FAILED, Loss


@dataclass(frozen=True)
class Verdict:
    paired: Paired | None  # None if the winner is the defaults, or nothing could be tested
    unit: str = "instance"  # or "run", with too few test instances
    instances: int = 0
    runs: int = 0  # of each of the two
    failed: tuple[int, int] = (0, 0)  # the winner's runs, and the defaults'

    @property
    def improved(self) -> bool:
        """The test and the interval must agree, and the winner must not fail more often."""
        paired = self.paired
        if (
            paired is None
            or paired.p is None
            or paired.p > ALPHA
            or paired.effect <= 0
            or self.failed[0] > self.failed[1]
        ):
            return False
        interval = paired.per_cent or paired.difference
        if paired.second and interval and interval.mean <= 0 and (interval.high or 0) >= 0:
            interval = paired.second
        return self.failed[0] < self.failed[1] or (
            interval is not None and interval.high is not None and interval.high < 0
        )


def test_pairs(design: Design, runs: int) -> list[Pair]:
    return list(itertools.islice(pairs_of(design.test, TEST, design.options.seed), runs // 2))


def judge(
    ledger: Ledger, candidate: tuple[str, Setting], baseline: tuple[str, Setting], pairs: Sequence[Pair]
) -> Verdict:
    for pair in pairs:  # side by side, so that a time budget cuts both short alike
        ledger.request(*candidate, [pair])
        ledger.request(*baseline, [pair])
    by_instance: dict[Instance, list[tuple[Loss, Loss]]] = defaultdict(list)
    for pair in pairs:
        try:
            losses = ledger.loss(candidate[1], pair), ledger.loss(baseline[1], pair)
        except OutOfTime:
            if not by_instance:
                raise
            break
        if not (pair.instance in ledger.infeasible and losses == (FAILED, FAILED)):
            by_instance[pair.instance].append(losses)
    if not by_instance:
        return Verdict(None)
    runs = np.concatenate(list(by_instance.values()))
    enough = len(by_instance) >= FEWEST_UNITS
    units = np.array([np.mean(group, axis=0) for group in by_instance.values()]) if enough else runs
    own, other = np.isinf(runs[:, :, 0]).sum(axis=0).tolist()
    first, second = units.T
    paired = compare_paired(first[0], first[1], (second[0], second[1]) if second.any() else None)
    return Verdict(paired, "instance" if enough else "run", len(by_instance), len(runs), (own, other))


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
        try:
            setting = space.setting(winner.values | {name: space.defaults[name] for name in group})
        except ValueError:
            continue  # the solver refuses this mixture
        ledger.request(label, setting, pairs)
        undone[label] = group, setting
    return [
        {"undone": group, "paired": paired}
        for label, (group, setting) in undone.items()
        if (paired := judge(ledger, (label, setting), (winner.label, winner.setting), pairs).paired)
    ]
