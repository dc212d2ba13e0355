"""Which instances a study trains on, and which it holds out."""

import logging
import random
from collections.abc import Sequence

from sweep.campaign.config.reading import Config
from sweep.campaign.instances.copies import copies_among
from sweep.campaign.instances.instance import Instance
from sweep.campaign.plan import load_listed
from sweep.code.found import FoundSolver

log = logging.getLogger("sweep")

Split = tuple[list[Instance], list[Instance]]


def split_as_listed(
    config: Config, found: FoundSolver, training: Sequence[Instance], listed: Sequence[object]
) -> Split:
    place = ("tune", "test_instances")
    test = load_listed(config, found, listed, place)
    trained_on = set(training)
    for copy, original in copies_among(found, [*training, *test]).items():
        if original in trained_on and copy not in trained_on:
            what = "also a" if original.source == copy.source else f"a copy of {original.source}, and so also a"
            raise config.document.error(
                place, f"has {copy.name}, which is {what} training instance. Remove it from one list."
            )
    return _by_digest(training), _without_copies(found, test)


def split_at_random(found: FoundSolver, instances: Sequence[Instance], test_share: float) -> Split:
    """By content alone: neither the study's seed, nor the order of the list, nor the files' names matter."""
    instances = _without_copies(found, instances)
    if len(instances) == 1:  # it is judged on fresh seeds
        return instances, instances
    shuffled = sorted(instances, key=lambda instance: random.Random(f"0 {instance.digest}").random())
    held_out = min(max(1, round(test_share * len(instances))), len(instances) - 1)
    return shuffled[held_out:], shuffled[:held_out]


def _by_digest(instances: Sequence[Instance]) -> list[Instance]:
    return sorted(instances, key=lambda instance: instance.digest)


def _without_copies(found: FoundSolver, instances: Sequence[Instance]) -> list[Instance]:
    instances = _by_digest(instances)
    copies = copies_among(found, instances)
    for copy, original in copies.items():
        log.warning("%s is a copy of %s, so the study leaves it out.", copy.source, original.source)
    return [instance for instance in instances if instance not in copies]
