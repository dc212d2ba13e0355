"""Instances that are the same although their files differ."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from sweep.api.hashing import digest
from sweep.campaign.instances.instance import Instance
from sweep.code.found import FoundSolver
from sweep.programs.runners.solver import RunnerSolver


def copies_among(found: FoundSolver, instances: Iterable[Instance]) -> dict[Instance, Instance]:
    """Each that is a copy of an earlier one, with the first of its kind."""
    first: dict[str, Instance] = {}
    copies = {}
    for instance in instances:
        marks = _marks(found, instance)
        if original := next((first[mark] for mark in marks if mark in first), None):
            copies[instance] = original
        first |= dict.fromkeys(marks, original or instance)
    return copies


def _marks(found: FoundSolver, instance: Instance) -> list[str]:
    """Two instances that share a mark are copies: they load to the same, or are one text saved in two ways."""
    marks = [instance.digest]
    if isinstance(found.solver, RunnerSolver):  # its instance is a list of files and words
        words = instance.content()
        texts = [_plain_text(word.read_bytes()) if word in instance.files else str(word).encode() for word in words]
        return [*marks, f"text {digest(repr(texts).encode())}"] if all(texts) else marks
    if isinstance(instance.source, Path) and instance.source.is_file():
        marks.append(f"loaded {digest(instance.pickled)}")
        data = instance.source.read_bytes()
        # Any other digest means that the solver knows better: the file may name others beside it.
        if instance.digest == digest(data) and (text := _plain_text(data)):
            marks.append(f"text {digest(text)}")
    return marks


def _plain_text(data: bytes) -> bytes:
    lines = data.removeprefix(codecs.BOM_UTF8).splitlines()
    return b"\n".join(line.rstrip() for line in lines).strip(b"\n")
