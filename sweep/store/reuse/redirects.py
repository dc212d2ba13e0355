"""Runs that are kept under another key than their own.

Which files a run is given is known only once it has been made, so they cannot be part of its key. Instead a stored run
whose files have changed gives way to one under a key of its own. And two versions that are one serve each other's runs.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api.hashing import hash_content
from sweep.campaign.config.reading import Config
from sweep.campaign.keys.runs import Setting, key_of
from sweep.code.found import FoundSolver, Version
from sweep.code.scanning.contents import MISSING
from sweep.code.watching.used import Present, name_of
from sweep.store.reuse.stored_runs import runs_of, setting_of, without_failures
from sweep.store.reuse.versions import History, Origin
from sweep.store.tables import Store


class Outdated(NamedTuple):
    successor: str  # the key of the run that takes its place
    reasons: Sequence[str]


def outdated_runs(
    store: Store, found: FoundSolver, histories: Sequence[History], config: Config
) -> dict[str, Outdated]:
    """By key, those whose inputs have changed, and those that rest on the clock and had other `cpus`."""
    cpus = config.settings.cpus
    origins = {text: origin for history in histories for text, origin in history.origins.items()}
    changes = {
        text: (edited, origins[text].cpus)
        for text, edited in _edited_inputs(found, origins).items()
        if edited or origins[text].cpus != cpus
    }
    if not changes:
        return {}
    runs = runs_of(store, found, found.version.names)
    runs = runs.filter(pc.is_in(runs["origin"], pa.array(list(changes), pa.large_string())))
    outdated = {}
    for key, text, is_repeatable in zip(
        *runs.select(["key", "origin", "repeatable"]).to_pydict().values(), strict=True
    ):
        edited, old_cpus = changes[text]
        reasons = [f"{name} has changed" for name in edited]
        if has_other_cpus := old_cpus != cpus and (config.measure.is_timed or not is_repeatable):
            reasons.append(f"the stored times are from cpus: {old_cpus}")
        if reasons:
            outdated[key] = Outdated(hash_content([key, edited, has_other_cpus and cpus]), reasons)
    return outdated


def _edited_inputs(found: FoundSolver, origins: Mapping[str, Origin]) -> dict[str, dict[str, str]]:
    """By origin, the present hashes of the files that its runs saw otherwise.

    A file is an output, and left out, if one command's runs kept writing it, or wrote it among the solver's own files.
    """
    home = found.folders[0]
    present = Present(home)
    written = found.version.written
    folders = tuple(name for name in written if name.endswith("/"))
    data = {name_of(file, home) for file in found.code.data}
    outputs = {name for name in written if name in data or name.startswith(folders)}
    writes: Counter[tuple[str, str]] = Counter()
    for origin in origins.values():
        writes.update({(origin.batch, name): origin.runs for name in origin.written})

    def is_edited(origin: Origin, name: str, value: str) -> bool:
        is_output = name in outputs or writes[origin.batch, name] > (value != MISSING)
        return not is_output and present.value(name) != value

    edited = {
        text: {name for name, value in own.inputs.items() if is_edited(own, name, value)}
        for text, own in origins.items()
    }
    # The one run that made a file for the others has used it too.
    by_batch = {(origins[text].batch, name) for text, names in edited.items() for name in names}
    for text, origin in origins.items():
        edited[text].update(name for name in origin.written if (origin.batch, name) in by_batch)
    return {text: {name: present.value(name) for name in sorted(names)} for text, names in edited.items()}


def borrowed_runs(store: Store, found: FoundSolver) -> dict[str, str]:
    """The keys under which equal versions have runs, by those that this version would give them and lacks."""
    if not found.version.equals:
        return {}

    @cache
    def settings(params: str, origin: str, version: str) -> tuple[Setting, Setting] | None:
        own = setting_of(found, params, origin)
        theirs = replace(found, version=Version(version, added=found.version.equals[version]))
        return (own, replace(own, solver=theirs)) if own else None

    stored = store.keys()
    runs = without_failures(runs_of(store, found, list(found.version.equals)))
    columns = runs.select(["params", "origin", "solver_version", "instance_digest", "seed"]).to_pydict().values()
    borrowed: dict[str, str] = {}
    for params, origin, version, instance, seed in zip(*columns, strict=True):
        if both := settings(params, origin, version):
            own, theirs = (key_of(setting, instance, seed) for setting in both)
            if own not in stored and theirs in stored:
                borrowed.setdefault(own, theirs)
    return borrowed
