"""Finding a stored run's solver and instance again, also after they have moved."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.campaign.finding import find_solver
from sweep.campaign.instances.instance import Instance
from sweep.campaign.instances.loading import load_one
from sweep.code.found import FoundSolver
from sweep.store.campaigns import all_campaigns
from sweep.store.tables import Store


def origins_of(store: Store, row: dict[str, Any], instance: str | Path | None = None) -> tuple[FoundSolver, Instance]:
    """`row` is from the table of runs. `instance` is the file to use in place of those on record."""
    found = _find_solver(row, _manifests(store))
    return found, _find_instance(found, row, [instance]) if instance else instance_of(store, found, row)


def instance_of(store: Store, found: FoundSolver, row: dict[str, Any]) -> Instance:
    return _find_instance(found, row, list(dict.fromkeys(_sources(row, _manifests(store)))))


def _manifests(store: Store) -> list[dict[str, Any]]:
    manifests = []
    for campaign in all_campaigns(store):
        with suppress(InputError):
            manifests.append(campaign.manifest())
    return manifests


def _find_solver(row: dict[str, Any], manifests: list[dict[str, Any]]) -> FoundSolver:
    """A campaign's record comes first: the project may have been moved or copied, and run from its new place."""
    origin = json.loads(row["origin"])
    known = [solver for manifest in manifests for solver in manifest["solvers"].values()]
    places = [(solver["spec"], solver["folder"]) for solver in known if solver["version"] == row["solver_version"]]
    others = []
    for spec, folder in dict.fromkeys([*places, (origin["solver"], origin["folder"])]):
        with suppress(InputError):
            found = find_solver(spec, Path(folder))
            if origin.get("code", found.address.fingerprint) == found.address.fingerprint:
                return found
            others.append(found)
    return others[0] if others else find_solver(origin["solver"], Path(origin["folder"]))


def _sources(row: dict[str, Any], manifests: list[dict[str, Any]]) -> Iterator[str]:
    origin = json.loads(row["origin"])
    yield origin.get("file") or origin["generated"]
    for manifest in manifests:
        yield from (known["source"] for known in manifest["instances"] if known["digest"] == row["instance_digest"])


def _find_instance(found: FoundSolver, row: dict[str, Any], sources: list[Any]) -> Instance:
    for source in sources:
        try:
            instance = load_one(found, source, Path.cwd())
        except InputError:
            continue
        if instance.digest == row["instance_digest"]:
            return instance
    raise InputError(f"{sources[0]} is gone, or is not what this run was given. Name the original with --instance.")
