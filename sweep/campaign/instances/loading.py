"""From paths, globs and generated names to loaded instances."""

import logging
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.campaign.config.objects import IN_MEMORY
from sweep.campaign.instances.braces import MAX_INSTANCES, count_names, expand_braces
from sweep.campaign.instances.instance import Instance, pickled_with_files
from sweep.code.found import FoundSolver
from sweep.code.memory.blind_spots import warn_of_blind_spots
from sweep.code.memory.fingerprints import Fingerprint
from sweep.code.registry import locate
from sweep.files.paths import is_file, is_folder, matching_files, resolve, why_missing
from sweep.files.remarks import gathering_remarks

log = logging.getLogger("sweep")

_DESCRIBED = 10  # instances, of which a dry run says what was read


def sources_of(pattern: str, folder: Path) -> list[Path | str]:
    """The files that a path or a glob stands for, and the names that match none. `{a,b}` and `{1..9}` are expanded."""
    if is_file(path := resolve(folder, pattern)):
        return [path]
    sources: list[Path | str] = []
    for entry in expand_braces(pattern):
        path = resolve(folder, entry)
        sources += [path] if os.path.exists(path) else matching_files(folder, entry) or [entry]  # noqa: PTH110
        if len(sources) > MAX_INSTANCES:
            raise InputError(f"{pattern[:80]} stands for more than {MAX_INSTANCES:,} instances. Split it.")
    return sources


def load_instances(found: FoundSolver, pattern: str, folder: Path) -> list[Instance]:
    with found.imports:
        return [_load(found, source, folder) for source in sources_of(pattern, folder)]


def held_instance(found: FoundSolver, entry: str, content: Any) -> Instance:
    """The instance for an object, which the solver gets as it is. A path is loaded like any other."""
    name = entry.removesuffix(IN_MEMORY)
    if isinstance(content, Path):
        return replace(load_one(found, content, Path.cwd()), name=name)
    if found.address.is_program:
        raise InputError(f"{name} is an object, but a program needs a file. Save it, and give its path.")
    try:
        instance = Instance(name, entry, "", {}, *pickled_with_files(content))
        with found.imports:
            attributes = dict(found.solver.attributes(instance.content()))
            fingerprint = Fingerprint(instance.content())
        warn_of_blind_spots(fingerprint)
        return replace(instance, digest=fingerprint.digest, own_attributes=attributes)
    except Exception as error:
        raise InputError(f"{name} cannot be given to {found.name} ({locate(error)}). Check that object.") from None


def load_one(found: FoundSolver, entry: str | Path, folder: Path) -> Instance:
    instances = load_instances(found, str(entry), folder)
    if len(instances) > 1:
        raise InputError(f"{entry} stands for {len(instances)} instances. Name one, or use `sweep run`.")
    return instances[0]


def count_sources(pattern: str, folder: Path) -> int:
    """As many as `sources_of` gives, at once. Only a glob makes it look at the disk."""
    return len(sources_of(pattern, folder)) if re.search(r"[*?[]", pattern) else count_names(pattern)


def _load(found: FoundSolver, source: Path | str, folder: Path) -> Instance:
    solver = found.solver
    try:
        with gathering_remarks() as remarks:
            if isinstance(source, Path):
                source = Path(os.path.abspath(source))  # noqa: PTH100 (resolving would leave a link's siblings)
                if is_folder(source) and not solver._loads_folders:
                    raise InputError(f"{source} is a folder. Name the files in it, as in {Path(source.name) / '*.csv'}")
                content = solver.load(source)
            elif (content := solver.generate(source)) is None:
                raise _no_such_instance(found, source, folder)
        name = source if isinstance(source, str) else source.name if is_folder(source) else source.stem
        attributes = dict(solver.attributes(content))
        pickled, files = pickled_with_files(content)
        digest = solver.identify(content, source)
        return Instance(name, source, digest, attributes, pickled, files, remarks=remarks)
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"{source}: the memory ran out while it was read. Use a smaller file, or more memory."
        ) from None
    except Exception as error:
        raise InputError(f"{source}: {found.name} cannot load it ({locate(error)}). Check the file.") from None


def _no_such_instance(found: FoundSolver, name: str, folder: Path) -> InputError:
    message = f"{name} matches no file in {folder.resolve()}. {why_missing(resolve(folder, name))}"
    if found.solver.generated_names:
        message += f" Or use a generated name: {found.solver.generated_names}."
    return InputError(message)


def tell_what_was_read(instances: Sequence[Instance]) -> None:
    described = list({one.source: one for one in instances if one.remarks}.values())
    for instance in described[:_DESCRIBED]:
        log.info("Read %s: %s", instance.name, " ".join(instance.remarks))
    if len(described) > _DESCRIBED:
        log.info("Read %d more.", len(described) - _DESCRIBED)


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
