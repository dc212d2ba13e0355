"""From the estimates to one word for each part, and to the groups of parts that stand in for each other."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from sweep.ablation.design.reading import Switches
from sweep.ablation.screening.choosing import helps_a_class
from sweep.ablation.screening.classes import Difference
from sweep.ablation.screening.knowledge import Knowledge, is_clear
from sweep.verdict.ablation_record import Advice, ClassEffect, Failing, Group, PartEffect
from sweep.verdict.statistics import Interval

_BY_FAILURES: dict[Failing, Advice] = {
    "always without": "needed",
    "more without": "needed",
    "always with": "harmful",
    "more with": "harmful",
}
_CLEAR_ERRORS = 3.5  # about what it takes for an effect to be found, among dozens of parts
_LARGEST_LOG = 50
_LITTLE = 1 / 3


def advice_for(change: Interval | None, is_significant: bool, kept: bool, margin: float) -> Advice:
    """The word for a part, from what switching it off changes.

    A part is dispensable only if it has gone, since several that each lose little may not all go together.
    """
    if change is None or change.high is None:
        return "undecided"
    if is_significant and change.mean < 0:
        return "harmful"
    if kept:
        return "needed" if is_significant else "undecided"
    return "dispensable" if change.high <= margin else "undecided"


def part_effects(knowledge: Knowledge, kept: Switches, differences: dict[int, Difference]) -> list[PartEffect]:
    design = knowledge.design
    worths = knowledge.model.worths(kept)
    significant = is_clear(worths)
    margins = worths.margins
    signs = knowledge.failure_signs(kept)
    log_factors = knowledge.model.log_time_factors(kept)
    switchable = knowledge.can_switch(kept)
    by_first = _by_first_objective(knowledge, kept)
    effects = []
    for index, part in enumerate(design.parts):
        is_kept = bool(kept[index])
        can_switch = switchable[index]
        is_known = can_switch and math.isfinite(margins[index])
        change = knowledge.scale.interval(worths.means[index], margins[index]) if is_known else None
        advice = advice_for(change, bool(significant[index]), is_kept, design.margin)
        if advice in ("dispensable", "undecided") and helps_a_class(
            difference := differences.get(index), design.margin
        ):
            assert difference
            hurts_others = difference.less.mean < -difference.less.margin
            advice = "needed" if is_kept and not hurts_others else "undecided"
        first, first_advice = by_first.get(index, (None, None)) if can_switch else (None, None)
        if first_advice in ("needed", "harmful") or (first_advice == "undecided" and advice == "dispensable"):
            advice = first_advice
        else:
            first = None
        failing: Failing | None = None
        if not can_switch:
            failing = "always without" if is_kept else "always with"
        elif signs[index]:
            failing = "more without" if signs[index] > 0 else "more with"
        time_factor = math.exp(min(log_factors[index], _LARGEST_LOG)) if is_known else None
        advice = _BY_FAILURES[failing] if failing else advice
        effects.append(PartEffect(part.name, is_kept, advice, change, time_factor, failing, first))
    return effects


def _by_first_objective(knowledge: Knowledge, kept: Switches) -> dict[int, tuple[Interval, Advice]]:
    """Where the table is of the second objective: by part, the change of the first, and the word for that."""
    if knowledge.first is None:
        return {}
    model, scale = knowledge.first
    worths = model.worths(kept)
    found = {}
    for part, (mean, margin, significant) in enumerate(
        zip(worths.means, worths.margins, is_clear(worths), strict=True)
    ):
        if math.isfinite(margin):
            change = scale.interval(mean, margin)
            found[part] = change, advice_for(change, bool(significant), bool(kept[part]), knowledge.design.margin)
    return found


def expected_change(knowledge: Knowledge, kept: Switches) -> Interval | None:
    """From the whole solver to the one with these parts, by the model."""
    found = knowledge.model.contrasts(kept[None], np.ones((1, len(kept)), bool))
    return knowledge.scale.interval(found.means[0], found.margins[0]) if np.isfinite(found.errors[0]) else None


def in_doubt(effects: list[PartEffect]) -> list[PartEffect]:
    """After a test that the reduced solver lost, no part that has gone is known to be rightly gone."""
    return [one if one.kept or one.failing else replace(one, advice="undecided") for one in effects]


def groups_of(knowledge: Knowledge, kept: Switches, effects: list[PartEffect]) -> list[Group]:
    """For each needed part, those that have gone and could take its place."""
    groups = []
    for index, effect in enumerate(effects):
        if not effect.kept or effect.advice != "needed":
            continue
        together = {part for term in knowledge.model.terms if index in term for part in term}
        together = {part for part in together if _adds_little(effects, part, index)}
        is_required = effect.failing == "always without"
        candidates = [other for other in np.flatnonzero(~kept).tolist() if is_required or other in together]
        stand_ins, poorer = [], []
        for other in candidates:
            if knowledge.is_legal(swapped := _switched(kept, index, other)):
                if _is_as_good(knowledge, swapped, kept, None if is_required else index):
                    stand_ins.append(effects[other].part)
                elif is_required:
                    poorer.append(effects[other].part)
        groups.append(Group(effect.part, stand_ins, poorer))
    # A part that could replace any of several is no twin of one: the solver needs some number of them.
    counts = Counter(name for group in groups for name in group.stand_ins)
    groups = [replace(one, stand_ins=[name for name in one.stand_ins if counts[name] == 1]) for one in groups]
    return [group for group in groups if group.stand_ins or group.poorer]


def _adds_little(effects: list[PartEffect], other: int, kept: int) -> bool:
    """Whether the other part is worth far less beside the kept one than that is alone."""
    beside, alone = effects[other].change, effects[kept].change
    return beside is not None and alone is not None and beside.mean <= _LITTLE * alone.mean


def _is_as_good(knowledge: Knowledge, swapped: Switches, kept: Switches, gone: int | None) -> bool:
    """Whether a swap loses at most the margin, and makes up for most of what the part that has gone was worth."""
    loss = knowledge.model.contrasts(swapped[None], kept[None])
    allowed = knowledge.design.margin
    if gone is not None:
        allowed = min(allowed, knowledge.model.worths(kept).means[gone] / 2)
    return bool(np.isfinite(loss.errors[0]) and loss.means[0] <= allowed)


def class_effects(knowledge: Knowledge, differences: dict[int, Difference]) -> list[ClassEffect]:
    interval = knowledge.scale.interval
    return [
        ClassEffect(
            knowledge.design.parts[part].name,
            (more.name, less.name),
            (interval(more.mean, more.margin), interval(less.mean, less.margin)),
            p,
        )
        for part, (more, less, p) in differences.items()
    ]


def growth_to_decide(knowledge: Knowledge, kept: Switches, effects: list[PartEffect]) -> float | None:
    """The factor on the budget that would settle half of the undecided parts, if their estimates hold."""
    worths = knowledge.model.worths(kept)
    is_open = np.array([effect.advice == "undecided" for effect in effects]) & np.isfinite(worths.errors)
    if not is_open.any():
        return None
    distances = np.maximum(worths.means, knowledge.design.margin - worths.means)[is_open]
    return float(np.median((_CLEAR_ERRORS * worths.errors[is_open] / distances) ** 2))


def _switched(on: Switches, *parts: int) -> Switches:
    return on ^ np.isin(np.arange(len(on)), parts)
