"""Which instances a study trains on, and which it holds out."""

import codecs
import logging
import random
from collections.abc import Sequence
from pathlib import Path

from sweep.api.hashing import digest
from sweep.campaign.config import Config
from sweep.campaign.found import FoundSolver
from sweep.campaign.instances import Instance
from sweep.campaign.plan import load_listed
from sweep.programs.irace.solver import IraceSolver

log = logging.getLogger("sweep")

Split = tuple[list[Instance], list[Instance]]


def split_as_listed(
    config: Config, found: FoundSolver, training: Sequence[Instance], listed: Sequence[object]
) -> Split:
    place = ("tune", "test_instances")
    test = load_listed(config, found, listed, place)
    trained_on = {mark: instance for instance in training for mark in _marks(found, instance)}
    for instance in test:
        for twin in (trained_on[mark] for mark in _marks(found, instance) if mark in trained_on):
            what = "also a" if twin.source == instance.source else f"a copy of {twin.source}, and so also a"
            raise config.document.error(
                place, f"has {instance.name}, which is {what} training instance. Remove it from one list."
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
    seen: dict[str, Instance] = {}
    kept = []
    for instance in _by_digest(instances):
        marks = _marks(found, instance)
        if twin := next((seen[mark] for mark in marks if mark in seen), None):
            log.warning("%s is a copy of %s, so the study leaves it out.", instance.source, twin.source)
        else:
            kept.append(instance)
        seen |= dict.fromkeys(marks, twin or instance)
    return kept


def _marks(found: FoundSolver, instance: Instance) -> list[str]:
    """Two instances that share a mark are copies: they load to the same, or are one text saved in two ways."""
    marks = [instance.digest]
    if isinstance(found.solver, IraceSolver):  # its instance is a list of files and words
        words = instance.content()
        texts = [_plain_text(word.read_bytes()) if word in instance.files else str(word).encode() for word in words]
        return [*marks, f"text {digest(repr(texts).encode())}"] if all(texts) else marks
    if isinstance(instance.source, Path):
        marks.append(f"loaded {digest(instance.pickled)}")
        data = instance.source.read_bytes()
        # Any other digest means that the solver knows better: the file may name others beside it.
        if instance.digest == digest(data) and (text := _plain_text(data)):
            marks.append(f"text {digest(text)}")
    return marks


def _plain_text(data: bytes) -> bytes:
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines()
    return b"\n".join(line.rstrip() for line in lines).strip(b"\n")
