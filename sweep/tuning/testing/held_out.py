"""Winners against the defaults and each other, on held-out instances and fresh seeds."""

import itertools
import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sweep.campaign.config.reading import MAX_RUNS
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.losses import FAILED
from sweep.campaign.loss.status import Status
from sweep.store.campaigns import DEFAULTS
from sweep.tuning.accounting.ledger import FINAL, TEST, Candidate, Ledger, OutOfTime, Pair, pairs_of
from sweep.tuning.design.design import Design
from sweep.verdict.held_out import HeldOut, judge_pairs
from sweep.verdict.judging import Runs
from sweep.verdict.study_record import Tested

_BEYOND_THE_FINAL = MAX_RUNS  # seeds; the final cannot have used so many
Side = tuple[str, Setting]  # with its label


class Arena(NamedTuple):
    """The test of one case."""

    ledger: Ledger
    sides: Mapping[str, Side]
    pairs: Sequence[Pair]


def test_pairs(design: Design, count: int) -> list[Pair]:
    return list(itertools.islice(pairs_of(design, design.test, TEST), count))


def request_test(
    ledger: Ledger, sides: Sequence[Side], pairs: Sequence[Pair], rng: random.Random | None = None
) -> None:
    """Asks for all sides pair by pair and in a random order, so that a machine's drift favours none."""
    rng = rng or random.Random(0)
    for pair in pairs:
        for label, setting in rng.sample(sides, len(sides)):
            ledger.request(label, setting, [pair])


def hold_tests(arenas: Sequence[Arena]) -> list[Tested]:
    """Runs them side by side. Returns their runs on the pairs that the study's time has allowed."""
    turns = [
        (number, arena, arena.pairs[turn])
        for turn in range(max(len(arena.pairs) for arena in arenas))
        for number, arena in enumerate(arenas)
        if turn < len(arena.pairs)
    ]
    rng = random.Random(0)
    for _, (ledger, sides, _), pair in turns:
        request_test(ledger, list(sides.values()), [pair], rng)
    tested: list[dict[str, list[str]]] = [{name: [] for name in arena.sides} for arena in arenas]
    with suppress(OutOfTime):
        for number, (ledger, sides, _), pair in turns:
            for _, setting in sides.values():
                ledger.measure(setting, pair)
            for name, (_, setting) in sides.items():
                tested[number][name].append(ledger.run(setting, pair).key)
    return [own if any(own.values()) else {} for own in tested]


def hold_test(
    design: Design, ledger: Ledger, candidate: Side, baseline: Side, pairs: Sequence[Pair]
) -> tuple[int, HeldOut | None]:
    """Runs both sides. Returns how many of the pairs the study's time allowed, and what those show."""
    request_test(ledger, [candidate, baseline], pairs)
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
    request_test(ledger, [(winner.label, winner.setting), (DEFAULTS, baseline)], pairs)
    return [
        pair.instance.name
        for pair in pairs
        if ledger.loss(winner.setting, pair) == FAILED != ledger.loss(baseline, pair)
    ]
