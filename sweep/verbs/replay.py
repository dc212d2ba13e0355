"""Run a stored run again, and see that it gives the same."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.api.reading.document import Document
from sweep.campaign.instances import Instance, load_one
from sweep.campaign.registry import FoundSolver, find_solver
from sweep.campaign.runs import Setting
from sweep.store.campaigns import all_campaigns
from sweep.store.tables import Store
from sweep.verbs import DEFAULT_STORE
from sweep.verbs.solve import as_table, run_and_write

log = logging.getLogger("sweep")


def replay(
    key: str,
    *,
    store: str | Path = DEFAULT_STORE,
    instance: str | Path | None = None,
    out: str | Path | None = None,
    plot: str | Path | None = None,
) -> pa.Table:
    """Rerun the run whose key starts with `key`. `instance` says where its file is, if that has moved.

    Returns the new row, with `stored_status`, `stored_objective` and `reproduced`. The store is not changed.
    """
    opened = Store(store).require()
    row = _find_row(opened, key)
    manifests = [campaign.manifest() for campaign in all_campaigns(opened)]
    found = _find_solver(row, manifests)
    if found.address.fingerprint != row["solver_version"]:
        log.warning("The code of %s has changed since this run, so the result may differ.", found.name)
    if not row["repeatable"]:
        log.warning("A time limit ended this run, so the result may differ.")
    document = Document(f"run {row['key']}", json.loads(row["params"]))
    params = document.validate((), document.data, found.solver.parameters, f"a parameter of {found.name} any more")
    sources = [instance] if instance else list(dict.fromkeys(_sources(row, manifests)))
    run, result = run_and_write(Setting(found, params).run(_find_instance(found, row, sources), row["seed"]), out, plot)
    same = (result.status, result.objective) == (row["status"], row["objective"])
    return (
        as_table((run, result))
        .append_column("stored_status", pa.array([row["status"]]))
        .append_column("stored_objective", pa.array([row["objective"]], pa.float64()))
        .append_column("reproduced", pa.array([same]))
    )


def _find_row(store: Store, prefix: str) -> dict[str, Any]:
    keys = store.read("runs", columns=["key"])["key"]
    matches = keys.filter(pc.starts_with(keys, prefix.strip().lower())).combine_chunks()
    if not matches:
        raise InputError(f"{store.root} has no run whose key starts with {prefix}. `sweep export` lists the keys.")
    if len(matches) > 1:
        raise InputError(f"{store.root} has {len(matches)} runs whose keys start with {prefix}. Give more of it.")
    return store.read("runs", matches).to_pylist()[0]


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
