"""Bring other stores' runs and campaigns into this one."""

import logging
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.driver.options import DEFAULT_STORE
from sweep.messages.wording import counted, listed
from sweep.store.campaigns import Campaign, all_campaigns
from sweep.store.merging import disagreements, has_other_calibration, merge_campaign, merge_runs
from sweep.store.reuse.versions import Versions
from sweep.store.tables import Store
from sweep.store.views import has_saved, joined, save_runs
from sweep.tracking.location import MirrorError, is_mirrored
from sweep.tracking.mirror import catch_up

log = logging.getLogger("sweep")

_NAMED = 5  # folders


def merge(
    other: str | Path | Iterable[str | Path], *, store: str | Path = DEFAULT_STORE, mlflow: bool = True
) -> pa.Table:
    """Copy the runs and campaigns of other stores into this one.

    Args:
        other: Another store's folder, or several. They are not changed.
        store: The folder of results.
        mlflow: Whether to bring MLflow up to date too.

    Returns:
        The runs that two stores have with different results. Of those, this store keeps the one that it had first,
        unless that failed.
    """
    target = Store(store)
    folders = [other] if isinstance(other, str | os.PathLike) else list(other)
    if not folders:
        raise InputError("There is no store to merge. Name at least one.")
    empty = [folder for folder in folders if _is_empty(folder)]
    if empty and len(empty) < len(folders):  # as a shard leaves it that is killed at its start
        log.warning("Empty, and so passed over: %s.", listed(list(map(str, empty)), most=_NAMED))
        folders = [folder for folder in folders if folder not in empty]
    sources = [_source(folder, target) for folder in folders]
    versions = Versions(target.create())
    differing = []
    keys = []
    added = 0
    renamed: set[str] = set()
    for source in sources:
        source.verify()
        differing.append(disagreements(target, source))
        added += _merge_runs(target, versions, source)
        for foreign in all_campaigns(source):
            name = merge_campaign(target, foreign).name
            if name != foreign.name and name not in renamed:
                renamed.add(name)
                _tell_of_new_name(target, foreign, name)
        keys += source.read("runs", columns=["key"])["key"].chunks
    log.info("%s came in.", counted(added, "run"))
    _refresh(target, pa.chunked_array(keys, pa.string()).combine_chunks(), mlflow)
    return pa.concat_tables(differing)


def _is_empty(folder: str | Path) -> bool:
    try:
        return not any(Store(folder).root.iterdir())
    except OSError:
        return False


def _source(folder: str | Path, target: Store) -> Store:
    source = Store(folder)
    if not source.exists():
        raise InputError(f"{folder} is no store. Name the folder that holds store.json.")
    if target.exists() and target.root.samefile(source.root):
        raise InputError(f"{folder} is this very store. Name another, or say with --store where it is to go.")
    return source


def _merge_runs(store: Store, versions: Versions, source: Store) -> int:
    if has_other_calibration(store, source):
        log.warning(
            "%s has found other values for equal_time, so its scaled runs do not count for this store's comparison. "
            "Shards with stores of their own must each start from a copy of one that is calibrated.",
            source.root,
        )
    added, refused = merge_runs(store, versions, source)
    if refused:
        log.warning(
            "%s stayed out: in %s their solver loaded or started other code than it did here, under the same version. "
            "Make its files the same on both sides, and run the campaign again.",
            *(counted(refused, "run"), source.root),
        )
    return added


def _tell_of_new_name(store: Store, foreign: Campaign, name: str) -> None:
    message = f"This store has another campaign called {foreign.name}, "
    message += f"so that of {foreign.store.root} is called {name}."
    own = Campaign(store, foreign.name)
    if foreign.shards_file.exists() and own.exists():
        message += (
            f" They differ in {_difference(own, foreign)}. Only the runs that they have in common count for both."
        )
    log.warning("%s", message)


def _difference(own: Campaign, foreign: Campaign) -> str:
    """Between two campaigns that may have been meant as shards of one."""
    facts: dict[str, tuple[str, Callable[[Any], Any]]] = {
        "the code of a solver": ("solvers", lambda solvers: [one["version"] for one in solvers.values()]),
        "their instances": ("instances", lambda instances: [one["digest"] for one in instances]),
        "their configs": ("config", lambda config: config),
    }
    for words, (key, essence) in facts.items():
        if essence(own.manifest()[key]) != essence(foreign.manifest()[key]):
            return words
    return "their settings"


def _refresh(store: Store, keys: pa.Array, mlflow: bool) -> None:
    """The tables of the campaigns that have any of these runs, and their copies in MLflow."""
    everything = store.read("runs", columns=["key", "instance", "status"])
    behind = []
    for campaign in all_campaigns(store):
        members = campaign.members()
        if pc.any(pc.is_in(members["key"], keys)).as_py():
            runs = joined(members, everything)
            if not has_saved(campaign, runs):
                save_runs(campaign, members)
            if not is_mirrored(campaign, runs):
                behind.append(campaign)
    if mlflow and behind:
        log.info("Every run is stored. Waiting for MLflow to catch up.")
        errors = (outcome for outcome in catch_up(behind).values() if isinstance(outcome, MirrorError))
        for message in dict.fromkeys(map(str, errors)):
            log.warning("%s", message)
