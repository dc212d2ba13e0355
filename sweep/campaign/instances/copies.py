"""Instances that are the same although their files differ."""

import bz2
import codecs
import gzip
import lzma
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sweep.api.hashing import digest
from sweep.campaign.instances.instance import Instance
from sweep.code.found import FoundSolver
from sweep.code.scanning.contents import files_below
from sweep.programs.runners.solver import RunnerSolver

_UNPACKERS = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP = b"PK\x03\x04"
_GLANCE_BYTES = 2**16
_GLANCE_LETTERS = 2**10  # of those, the ones that are compared, so that white space cannot shift the end
_MOST_BYTES = 2**30


def copies_among(found: FoundSolver, instances: Iterable[Instance]) -> dict[Instance, Instance]:
    """Each that is a copy of an earlier one, with the first of its kind.

    Two are copies if they load to the same, or are one text saved or packed in two ways.
    """
    parts = {instance: _parts(found, instance) for instance in instances}
    glances = {instance: tuple(map(_glance, own)) for instance, own in parts.items()}
    counts = Counter(glances.values())
    first: dict[str, Instance] = {}
    copies = {}
    for instance, own in parts.items():
        marks = [instance.digest]
        if isinstance(instance.source, Path) and instance.source.is_file():
            marks.append(f"loaded {digest(instance.pickled)}")
        if counts[glances[instance]] > 1 and any(texts := [_plain_text(part) for part in own]):
            marks.append(f"text {' '.join(map(digest, texts))}")
        if original := next((first[mark] for mark in marks if mark in first), None):
            copies[instance] = original
        first |= dict.fromkeys(marks, original or instance)
    return copies


def _parts(found: FoundSolver, instance: Instance) -> list[Path | str]:
    """The files and words that are all of the instance, if that is known."""
    if isinstance(found.solver, RunnerSolver):
        first, *rest = instance.content().words
        return [*(files_below(first) if isinstance(first, Path) and first.is_dir() else [first]), *rest]
    source = instance.source
    # Any other digest means that the solver knows better: the file may name others beside it.
    is_whole = isinstance(source, Path) and source.is_file() and instance.digest == digest(source.read_bytes())
    return [source] if is_whole else []


def _glance(part: Path | str) -> bytes:
    """The same for all copies, and cheap also for a large packed file."""
    return b"".join(_unpacked(part, _GLANCE_BYTES).split())[:_GLANCE_LETTERS]


def _plain_text(part: Path | str) -> bytes:
    return b"\n".join(line.rstrip() for line in _unpacked(part, _MOST_BYTES).splitlines()).strip(b"\n")


def _unpacked(part: Path | str, most: int) -> bytes:
    if isinstance(part, str):
        return part.encode()
    with part.open("rb") as file:
        content = file.read(most)
    with suppress(OSError, EOFError, RuntimeError, lzma.LZMAError, zlib.error, zipfile.BadZipFile):
        if content.startswith(_ZIP):
            with zipfile.ZipFile(part) as archive:
                content = b"\n".join(archive.open(name).read(most) for name in sorted(archive.namelist()))
        elif unpack := next((own for magic, own in _UNPACKERS.items() if content.startswith(magic)), None):
            with unpack(part, "rb") as packed:  # type: ignore[operator]
                content = packed.read(most)
    return content.removeprefix(codecs.BOM_UTF8)
