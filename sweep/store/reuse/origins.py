"""Finding a stored run's solver and instance again, also after they have moved."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.campaign.finding import find_solver
from sweep.campaign.instances.instance import Instance
from sweep.campaign.instances.loading import load_one
from sweep.campaign.revisions import find_at_commit
from sweep.code.found import FoundSolver
from sweep.programs.building import build
from sweep.store.campaigns import all_campaigns
from sweep.store.tables import Store

log = logging.getLogger("sweep")


def origins_of(store: Store, row: dict[str, Any], instance: str | Path | None = None) -> tuple[FoundSolver, Instance]:
    """`row` is from the table of runs. `instance` is the file to use in place of those on record."""
    found = _find_solver(store, row)
    return found, _find_instance(found, row, [instance]) if instance else instance_of(store, found, row)


def instance_of(store: Store, found: FoundSolver, row: dict[str, Any]) -> Instance:
    return _find_instance(found, row, list(dict.fromkeys(_sources(store, row))))


def manifests_of(store: Store) -> list[dict[str, Any]]:
    manifests = []
    for campaign in all_campaigns(store):
        with suppress(InputError):
            manifests.append(campaign.manifest())
    return manifests


def _moved(store: Store, manifest: dict[str, Any], path: str) -> str:
    """Where a file or a folder is now, if it was moved or copied together with the store."""
    folder = next(iter(manifest["solvers"].values()))["folder"]
    root = store.root.resolve()
    old_root = manifest.get("store", Path(folder) / root.name)  # older releases did not say
    return os.path.normpath(root / os.path.relpath(path, old_root)) if path.startswith("/") else path


def _find_solver(store: Store, row: dict[str, Any]) -> FoundSolver:
    """The solver beside the store comes first, even if it was edited: the project may be a copy."""
    origin = json.loads(row["origin"])
    beside = []
    on_record = []
    for manifest in manifests_of(store):
        for solver in manifest["solvers"].values():
            if "revision" in solver and solver["version"] == row["solver_version"]:
                asked = solver["revision"]
                with suppress(InputError):
                    return find_at_commit(
                        asked["spec"], Path(_moved(store, manifest, asked["folder"])), solver["commit"]["id"]
                    )
            elif solver["version"] == row["solver_version"] or solver["folder"] == origin["folder"]:
                spec = solver["spec"] if solver["version"] == row["solver_version"] else origin["solver"]
                beside.append((spec, _moved(store, manifest, solver["folder"])))
                on_record.append((spec, solver["folder"]))
    for places in (beside, [*on_record, (origin["solver"], origin["folder"])]):
        if candidates := list(_solvers_at(places)):
            found = next((one for one in candidates if one.address.fingerprint == origin.get("code")), candidates[0])
            if places is not beside and beside:
                log.warning("There is no %s beside this store, so the one in %s is run.", found.name, found.folders[0])
            return found
    try:
        return find_solver(origin["solver"], Path(origin["folder"]))
    except InputError as error:
        raise InputError(f"{error} If the solver has moved, run its campaign once from the new place.") from None


def _solvers_at(places: list[tuple[str, str]]) -> Iterator[FoundSolver]:
    for spec, folder in dict.fromkeys(places):
        with suppress(InputError):
            if spec.startswith('{"') and (command := json.loads(spec).get("build")) and Path(folder).is_dir():
                build(command, Path(folder))
            yield find_solver(spec, Path(folder))


def _sources(store: Store, row: dict[str, Any]) -> Iterator[str]:
    origin = json.loads(row["origin"])
    for manifest in manifests_of(store):
        for known in manifest["instances"]:
            if known["digest"] == row["instance_digest"]:
                yield from (_moved(store, manifest, known["source"]), known["source"])
    yield origin.get("file") or origin["generated"]


def _find_instance(found: FoundSolver, row: dict[str, Any], sources: list[Any]) -> Instance:
    for source in sources:
        try:
            instance = load_one(found, source, Path.cwd())
        except InputError:
            continue
        if instance.digest == row["instance_digest"]:
            return instance
    raise InputError(f"{sources[0]} is gone, or is not what this run was given. Name the original with --instance.")
