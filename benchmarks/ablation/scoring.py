"""An ablation of a simulated solver against the truth, and one-at-a-time ablation of the same."""

import random
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.ablation.simulated import ITERATIONS, World, ablate, planted, switches_of

MARGIN = 1.0
_WORTH_KEEPING = 0.75  # half of the least that a planted part is worth


def is_right_set(world: World, kept: Sequence[bool]) -> bool:
    """Whether it has all that matters, nothing that harms, and at most two parts that do nothing there."""
    count = {
        kind: sum(is_on for own, is_on in zip(world.kinds, kept, strict=True) if own == kind) for kind in world.kinds
    }
    has_all = all(count.get(kind) == world.kinds.count(kind) for kind in {"needed", "class"} & set(world.kinds))
    spare = count.get("idle", 0) + max(0, count["twin"] - 1) + max(0, count["repair"] - 1)
    return has_all and min(count["twin"], count["repair"]) >= 1 and not count["harmful"] + count["slow"] and spare <= 2


def scored_study(job: tuple[int, float, int, int]) -> dict[str, Any]:
    parts, noise, runs, seed = job
    world = planted(parts, noise, seed)
    return score(world, ablate(world, runs))


def score(world: World, record: Any) -> dict[str, Any]:
    values = {name: change.tuned for name, change in record.changes.items()}
    kept = switches_of(world, values)
    idle = [effect for effect, kind in zip(record.parts, world.kinds, strict=True) if kind == "idle"]
    worths = [_true_worth(world, kept, part) for part in range(len(kept))]
    known = [
        (effect, worth)
        for effect, worth in zip(record.parts, worths, strict=True)
        if effect.change and worth is not None
    ]
    twins = {f"part{part}" for part, kind in enumerate(world.kinds) if kind == "twin"}
    repairs = {f"part{part}" for part, kind in enumerate(world.kinds) if kind == "repair"}
    of_a_class = {f"part{part}" for part, kind in enumerate(world.kinds) if kind == "class"}
    outcome = record.claim.outcome if record.claim else None
    reduced = world.loss(kept, None, values.get("iterations", ITERATIONS))
    whole = world.loss([True] * len(kept), None, ITERATIONS)
    # The claim is about equal time, so it is judged at exactly equal time if it was made at that.
    reduced = world.at_equal_time(kept) if record.equal_time and reduced is not None else reduced
    truth = np.inf if reduced is None else 100 * np.expm1((reduced - whole) / 100)
    is_false = (outcome == "better" and truth >= 0) or (
        outcome == "within margin" and truth > max(0, record.claim.change.high)
    )
    return {
        "idle parts": len(idle),
        "idle miscalled": sum(effect.advice in ("needed", "harmful") for effect in idle),
        "false sentence": bool(is_false),
        "claimed": outcome in ("better", "within margin"),
        "sentence's interval covers": bool(
            record.claim and record.claim.change and record.claim.change.low <= truth <= record.claim.change.high
        ),
        "right set": is_right_set(world, kept),
        "undecided": fmean(effect.advice == "undecided" for effect in record.parts),
        "covered": fmean(effect.change.low <= worth <= effect.change.high for effect, worth in known),
        "false dispensable": any(effect.advice == "dispensable" and worth > MARGIN for effect, worth in known),
        "twins named": any({group.kept, *group.stand_ins} == twins for group in record.groups),
        "redundant twin needed": any(
            effect.part in twins and effect.advice == "needed" and not worth for effect, worth in known
        ),
        "false group": any(
            not {group.kept, *group.stand_ins} <= twins for group in record.groups if group.kept not in repairs
        ),
        "class found": any(one.part in of_a_class and one.classes[0] == "size ≥ 15" for one in record.classes),
        "false class": any(one.part not in of_a_class for one in record.classes),
    }


def _true_worth(world: World, kept: Sequence[bool], part: int) -> float | None:
    without, with_it = (world.at_equal_time([*kept[:part], is_on, *kept[part + 1 :]]) for is_on in (False, True))
    return None if without is None or with_it is None else float(100 * np.expm1((without - with_it) / 100))


def one_at_a_time(job: tuple[int, float, int, int, bool]) -> tuple[bool, int]:
    """Whether it finds the right set, and its runs. It is given exactly equal times for nothing, and all 40 instances.

    Each part is switched off in turn, beside the whole solver. Those that lose less than `_WORTH_KEEPING` go. If
    `stepwise`, only the least useful goes, and the rest are measured again: nothing else keeps one of several twins.
    """
    parts, noise, pairs, seed, stepwise = job
    world = planted(parts, noise, seed)
    rng = random.Random(seed)
    on = [True] * parts
    runs = 0

    def scores(own: list[bool], chosen: Sequence[tuple[str, int]]) -> Any:
        iterations = ITERATIONS * (world.time([True] * parts, ITERATIONS) - 0.1) / (world.time(own, ITERATIONS) - 0.1)
        return 100 * np.log(
            [world.run(own, name, run_seed, iterations).objective or np.inf for name, run_seed in chosen]
        )

    while True:
        chosen = [(f"i{1 + index % 40}", rng.randrange(10**9)) for index in range(pairs)]
        left = [part for part in range(parts) if on[part]]
        whole = scores(on, chosen)
        losses = {part: (scores([*on[:part], False, *on[part + 1 :]], chosen) - whole).mean() for part in left}
        runs += pairs * (len(left) + 1)
        going = sorted((part for part in left if losses[part] < _WORTH_KEEPING), key=losses.__getitem__)
        for part in going[:1] if stepwise else going:
            on[part] = False
        if not going or not stepwise:
            return is_right_set(world, on), runs
