"""From paths, globs and generated names to loaded instances."""

import glob
import io
import os
import pickle
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.campaign.found import FoundSolver
from sweep.campaign.memory.configs import IN_MEMORY
from sweep.campaign.memory.copying import Pickler
from sweep.campaign.memory.fingerprints import Fingerprint
from sweep.campaign.registry import locate

MAX_INSTANCES = 100_000  # that one pattern stands for
MOVED: dict[str, str] = {}  # where this process finds the files that instances name on the driver


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    source: Path | str  # a file, or a generated name
    digest: str
    attributes: Mapping[str, float | str]
    pickled: bytes  # every run gets its own copy, so none can change what the next one sees
    files: Sequence[Path] = ()  # that the content names, and so must travel with it
    given: Mapping[str, Any] = field(default_factory=dict)  # the timeout and the parameters that depend on it

    def content(self) -> Any:
        """Call it inside the solver's `imports`."""
        return pickle.loads(self.pickled)

    def present_digest(self, found: FoundSolver) -> str:
        """It differs from `digest` if a file that the content names has changed."""
        with found.imports:
            if str(self.source).endswith(IN_MEMORY):
                return Fingerprint(self.content()).digest
            return found.solver.identify(self.content(), self.source)

    @cached_property
    def size(self) -> int:
        return len(self.pickled) + sum(file.stat().st_size for file in self.files if file.exists())


class _Pickler(Pickler):
    """Notes each file that the content names, and has it looked up again where the content is unpickled."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.files: list[Path] = []

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Path) or not value.is_file():
            return super().reducer_override(value)
        self.files.append(Path(os.path.abspath(value)))  # noqa: PTH100
        return _whereabouts, (str(self.files[-1]),)


def _whereabouts(name: str) -> Path:
    return Path(MOVED.get(name, name))


def load_instances(found: FoundSolver, pattern: str, folder: Path) -> list[Instance]:
    """The instances that a path, a glob or a generated name stands for. `{a,b}` and `{1..9}` are expanded."""
    with found.imports:
        return [instance for entry in expand_braces(pattern) for instance in _load_entry(found, entry, folder)]


def held_instance(found: FoundSolver, entry: str, content: Any) -> Instance:
    """Of an object, which the solver gets as it is. A path is loaded like any other."""
    name = entry.removesuffix(IN_MEMORY)
    if isinstance(content, Path):
        return replace(load_one(found, content, Path.cwd()), name=name)
    if found.address.is_program:
        raise InputError(f"{name} is an object, but a program needs a file. Save it, and give its path.")
    try:
        pickler = _Pickler(stream := io.BytesIO())
        pickler.dump(content)
        instance = Instance(name, entry, "", {}, stream.getvalue(), pickler.files)
        with found.imports:
            attributes = dict(found.solver.attributes(instance.content()))
        return replace(instance, digest=instance.present_digest(found), attributes=attributes)
    except Exception as error:
        raise InputError(f"{name} cannot be given to {found.name} ({locate(error)}). Check that object.") from None


def load_one(found: FoundSolver, entry: str | Path, folder: Path) -> Instance:
    instances = load_instances(found, str(entry), folder)
    if len(instances) > 1:
        raise InputError(f"{entry} stands for {len(instances)} instances. Name one, or use `sweep run`.")
    return instances[0]


def expand_braces(pattern: str) -> list[str]:
    match = re.search(r"\{(?:(\d+)\.\.(\d+)|([^{}]*,[^{}]*))\}", pattern)
    if not match:
        return [pattern]
    options = match[3].split(",") if match[3] else range(int(match[1]), int(match[2]) + 1)
    count = len(options) if isinstance(options, list) else options.stop - options.start
    if not 0 < count <= MAX_INSTANCES:
        raise InputError(f"{pattern} has a range of {max(count, 0)} numbers. Give one of 1 to {MAX_INSTANCES:,}.")
    width = len(match[1]) if match[1] and match[1].startswith("0") else 0
    tails = expand_braces(pattern[match.end() :]) if pattern.count("{") < 100 else []
    if not 0 < count * len(tails) <= MAX_INSTANCES:
        raise InputError(f"{pattern[:80]} stands for more than {MAX_INSTANCES:,} names. Split it.")
    return [pattern[: match.start()] + str(option).strip().zfill(width) + tail for option in options for tail in tails]


def _load_entry(found: FoundSolver, entry: str, folder: Path) -> list[Instance]:
    path = folder / Path(entry).expanduser()
    if path.is_file():
        return [_load(found, path)]
    if path.is_dir():
        raise InputError(f"{entry} is a folder. Name the files in it, as in {Path(entry) / '*.csv'}")
    # Path.glob cannot take an absolute pattern.
    matches = glob.glob(str(Path(entry).expanduser()), root_dir=folder, recursive=True)  # noqa: PTH207
    if files := [folder / match for match in sorted(matches, key=_natural) if (folder / match).is_file()]:
        return [_load(found, file) for file in files]
    return [_load(found, entry, folder)]


def _load(found: FoundSolver, source: Path | str, folder: Path | None = None) -> Instance:
    solver = found.solver
    try:
        if isinstance(source, Path):
            source = Path(os.path.abspath(source))  # noqa: PTH100 (resolving would follow links away from its siblings)
            content = solver.load(source)
        elif (content := solver.generate(source)) is None:
            names = f", or use a generated name: {solver.generated_names}" if solver.generated_names else ""
            raise InputError(f"{source} matches no file in {Path(folder or '').resolve()}. Correct the path{names}.")
        name = source.stem if isinstance(source, Path) else source
        attributes = dict(solver.attributes(content))
        pickler = _Pickler(stream := io.BytesIO())
        pickler.dump(content)
        return Instance(name, source, solver.identify(content, source), attributes, stream.getvalue(), pickler.files)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source}: {found.name} cannot load it ({locate(error)}). Check the file.") from None


def _natural(name: str) -> list[int | str]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]


def with_distinct_names(instances: Sequence[Instance]) -> list[Instance]:
    """Files that share a name get as much of their paths as tells them apart."""
    named = list(instances)
    for depth in range(1, 100):
        counts = Counter(instance.name for instance in named)
        if len(counts) == len(named):
            break
        named = [
            replace(instance, name="/".join(instance.source.parts[-depth:]))
            if counts[instance.name] > 1 and isinstance(instance.source, Path)
            else instance
            for instance in named
        ]
    return named
