"""Learning on which sets of parts the solver fails, such as those without any repair operator."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.ablation.design.reading import Switches

_CHANCE = 0.01  # that some rule of its length would fit so many failures by luck


class Rule(NamedTuple):
    """The solver fails whenever all of these parts are off, and all of those are on."""

    off: tuple[int, ...]
    on: tuple[int, ...]

    def is_met(self, sets: Switches) -> NDArray[np.bool_]:
        return np.asarray(~sets[..., list(self.off)].any(axis=-1) & sets[..., list(self.on)].all(axis=-1))


def breaks_any(rules: Sequence[Rule], sets: Switches) -> NDArray[np.bool_]:
    broken = np.zeros(sets.shape[:-1], bool)
    for rule in rules:
        broken = broken | rule.is_met(sets)
    return broken


def learn_rules(sets: Switches, has_failed: NDArray[np.bool_]) -> list[Rule]:
    """Rules that no successful run meets, and that explain more failures than chance would.

    The runs must be on instances that can be solved. The whole solver counts as one that succeeds.
    """
    count = sets.shape[1]
    conditions = np.hstack([~sets, sets])  # a column for each part being off, and one for its being on
    passing = np.vstack([conditions[~has_failed], np.arange(2 * count) >= count])
    failing = conditions[has_failed]
    rules = []
    while len(failing) and (chosen := _grown(failing, passing)):
        explained = failing[:, chosen].all(axis=1)
        if not _is_clear(int(explained.sum()), len(failing), len(passing), len(chosen), 2 * count):
            break
        rules.append(
            Rule(tuple(one for one in chosen if one < count), tuple(one - count for one in chosen if one >= count))
        )
        failing = failing[~explained]
    return rules


def _grown(failing: Switches, passing: Switches) -> list[int]:
    """Adds the most telling condition until no successful run meets them all, as FOIL does (Quinlan, 1990)."""
    chosen: list[int] = []
    bad, good = failing, passing
    while len(good):
        kept_bad, kept_good = bad.sum(axis=0), good.sum(axis=0)
        purity = np.log((kept_bad + 1e-9) / (kept_bad + kept_good + 1)) - math.log(
            len(bad) / (len(bad) + len(good) + 1)
        )
        gains = np.where((kept_bad > 0) & (kept_good < len(good)), kept_bad * purity, -np.inf)
        if not np.isfinite(gains.max()):
            return []
        chosen.append(int(gains.argmax()))
        bad, good = bad[bad[:, chosen[-1]]], good[good[:, chosen[-1]]]
    for condition in list(chosen):
        others = [one for one in chosen if one != condition]
        if others and not passing[:, others].all(axis=1).any():
            chosen = others
    return chosen


def _is_clear(explained: int, failing: int, passing: int, length: int, conditions: int) -> bool:
    """Whether so many runs, drawn at random, would hardly all be failures, however many rules are tried."""
    tries = math.comb(conditions, length)
    return math.comb(failing, explained) * tries * round(1 / _CHANCE) <= math.comb(failing + passing, explained)
