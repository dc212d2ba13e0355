"""Finding a stored run's solver and instance again, also after they have moved."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.campaign.instances import Instance, load_one
from sweep.campaign.registry import FoundSolver, find_solver
from sweep.store.campaigns import all_campaigns
from sweep.store.tables import Store


def origins_of(store: Store, row: dict[str, Any], instance: str | Path | None = None) -> tuple[FoundSolver, Instance]:
    """`row` is from the table of runs. `instance` is the file to use in place of those on record."""
    manifests = [campaign.manifest() for campaign in all_campaigns(store)]
    found = _find_solver(row, manifests)
    return found, _find_instance(found, row, [instance] if instance else list(dict.fromkeys(_sources(row, manifests))))


def _find_solver(row: dict[str, Any], manifests: list[dict[str, Any]]) -> FoundSolver:
    origin = json.loads(row["origin"])
    try:
        return find_solver(origin["solver"], Path(origin["folder"]))
    except InputError:
        for manifest in manifests:  # the project may have moved, and been run from its new place
            known = manifest["solvers"].get(row["solver"], {})
            if known.get("version") == row["solver_version"] and known["folder"] != origin["folder"]:
                return find_solver(known["spec"], Path(known["folder"]))
        raise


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
