"""The order in which a comparison that stops early makes its runs, and when it looks at them.

A *slot* is an instance with a seed. All instances have their first seed before any has its second.
"""

import itertools
import math
import random
from collections.abc import Iterator

from sweep.api.hashing import digest
from sweep.campaign.keys.runs import Run
from sweep.campaign.plan import Plan

# The shares of the slots at which it looks, each with its weight in the chance of error that early looks may have.
_LOOKS = {1 / 24: 3, 1 / 12: 7, 1 / 6: 25, 1 / 4: 25, 1 / 3: 20, 1 / 2: 10, 3 / 4: 10}
_FEWEST_INSTANCES = 10  # at an early look, unless it has them all; fewer cannot show enough


def early_looks(instances: int, seeds: int) -> dict[int, float]:
    """By its number of slots, each look's share of that chance."""
    slots = instances * seeds
    weights: dict[int, int] = {}
    for share, weight in _LOOKS.items():
        if min(instances, _FEWEST_INSTANCES) <= (look := math.floor(share * slots + 1e-9)) < slots:
            weights[look] = weights.get(look, 0) + weight
    return {look: weight / sum(weights.values()) for look, weight in weights.items()}


def instance_order(plan: Plan) -> list[str]:
    """As good as random, so that the first few stand for all, and the same however the config lists them."""
    names = {instance.name for group in plan.instances.values() for instance in group}
    return sorted(names, key=lambda name: digest(name.encode(errors="replace")))


def runs_in_rounds(plan: Plan) -> Iterator[Run]:
    """Slot after slot. The settings meet each in a random order."""
    by_name = {solver: {one.name: one for one in group} for solver, group in plan.instances.items()}
    settings = list({setting.digest: setting for _, setting in plan.settings}.values())
    rng = random.Random(0)
    for seed, name in itertools.product(plan.config.seeds, instance_order(plan)):
        rng.shuffle(settings)
        yield from (one.run(by_name[one.solver][name], seed) for one in settings if name in by_name[one.solver])
