"""Bring another store's runs and campaigns into this one."""

import logging
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.driver.options import DEFAULT_STORE
from sweep.messages.wording import counted
from sweep.store.campaigns import Campaign, all_campaigns
from sweep.store.merging import disagreements, merge_campaign, merge_runs
from sweep.store.tables import Store
from sweep.store.views import save_runs
from sweep.tracking.location import is_mirrored
from sweep.tracking.mirror import mirrored

log = logging.getLogger("sweep")


def merge(other: str | Path, *, store: str | Path = DEFAULT_STORE, mlflow: bool = True) -> pa.Table:
    """Copy another store's runs and campaigns into this one.

    Args:
        other: The other store's folder, which is not changed.
        store: The folder of results.
        mlflow: Whether to bring MLflow up to date too.

    Returns:
        The runs that both stores have with different results. Of those, this store keeps its own, unless it failed.
    """
    source = Store(other)
    target = Store(store)
    if not source.exists():
        raise InputError(f"{other} is no store. Name the folder that holds store.json.")
    if target.exists() and target.root.samefile(source.root):
        raise InputError(f"{other} is this very store. Name another, or say with --store where it is to go.")
    source.verify()
    target.create()
    differing = disagreements(target, source)
    added, refused = merge_runs(target, source)
    log.info("%s came in.", counted(added, "run"))
    if refused:
        log.warning(
            "%s stayed out: their solver loaded or started other code than it did here, under the same version. "
            "Make its files the same on both sides, and run the campaign again.",
            counted(refused, "run"),
        )
    for foreign in all_campaigns(source):
        _merge_record(target, foreign)
    keys = source.read("runs", columns=["key"])["key"].combine_chunks()
    for campaign in all_campaigns(target):
        if pc.any(pc.is_in(campaign.members()["key"], keys)).as_py():
            _refresh(campaign, mlflow)
    return differing


def _merge_record(store: Store, foreign: Campaign) -> None:
    campaign = merge_campaign(store, foreign)
    if campaign.name != foreign.name:
        log.warning("This store has another campaign called %s, so theirs is called %s.", foreign.name, campaign.name)


def _refresh(campaign: Campaign, mlflow: bool) -> None:
    runs = save_runs(campaign)
    if mlflow and not is_mirrored(campaign, runs):
        with mirrored(campaign):
            pass
