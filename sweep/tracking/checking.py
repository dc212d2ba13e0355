"""Which campaigns MLflow has in full. It takes a few searches for them all, and writes nothing to MLflow."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import chain
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.tracking.fingerprints import fingerprint, hash_campaign
from sweep.tracking.listing import DatabaseListing, ListedRun, Listing, takes_bulk
from sweep.tracking.location import ServerBusy, embedded_database, is_mirrored, server_uri, settle_database
from sweep.tracking.migrating import is_current
from sweep.tracking.names import FINGERPRINT_TAG
from sweep.tracking.owning import Owned, owned_among
from sweep.tracking.parallel import call_each

_EXPERIMENTS_IN_A_SEARCH = 50
_NEED_THE_CLIENT = ("MLFLOW_TRACKING_AUTH", "MLFLOW_TRACKING_AWS_SIGV4", "MLFLOW_WORKSPACE")


class _Stored(NamedTuple):
    campaign_hash: str
    runs: int


def up_to_date(campaigns: Sequence[Campaign], listing: Listing) -> dict[str, int]:
    """By the name of each that is, the number of its runs. The campaigns are of one store."""
    stored = dict(_with_receipts(campaigns))
    if not stored:
        return {}
    ids = {name: experiment for name, experiment in listing.experiments().items() if name in stored}
    runs = _runs_by_experiment(listing, list(ids.values()))
    return {
        name: stored[name].runs
        for name, experiment in ids.items()
        if _matches(owned_among(campaigns[0].store, runs[experiment]), stored[name].campaign_hash)
    }


def up_to_date_without_client(campaigns: Sequence[Campaign]) -> dict[str, int]:
    """Those of `up_to_date` that can be told without importing MLflow."""
    store = campaigns[0].store
    try:
        if (server := server_uri()) and not any(map(os.environ.get, _NEED_THE_CLIENT)):
            from sweep.tracking.http_listing import HttpListing

            with closing(HttpListing(server)) as listing:
                return up_to_date(campaigns, listing)
        if _has_usable_database(store):
            settle_database(store)
            return up_to_date(campaigns, DatabaseListing(embedded_database(store)))
    except ServerBusy:
        raise
    except Exception:  # the client may know a way in, and otherwise it says what is wrong
        pass
    return {}


def _has_usable_database(store: Store) -> bool:
    return is_current(embedded_database(store)) and takes_bulk(store)


def _with_receipts(campaigns: Sequence[Campaign]) -> Iterator[tuple[str, _Stored]]:
    """Those whose present runs were once copied in full. About the others, MLflow need not be asked."""
    for campaign, runs in _stored_runs(campaigns):
        if is_mirrored(campaign, runs):
            yield campaign.name, _Stored(hash_campaign(campaign, runs), len(runs["key"].unique()))


def _stored_runs(campaigns: Sequence[Campaign]) -> Iterator[tuple[Campaign, pa.Table]]:
    """In the order of each campaign's config. The store is read once for them all."""
    keys = {}
    for campaign in campaigns:
        with suppress(InputError):  # the writer reports the damage
            keys[campaign] = campaign.members()["key"].combine_chunks()
    if not keys:
        return
    all_keys = pa.concat_arrays(list(keys.values()))
    found = campaigns[0].store.read("runs", all_keys, ["key", "status", "finished"]).combine_chunks()
    positions = pc.index_in(all_keys, found["key"].combine_chunks())
    first = 0
    for campaign, own_keys in keys.items():
        yield campaign, found.take(positions.slice(first, len(own_keys)).drop_null())
        first += len(own_keys)


def _runs_by_experiment(listing: Listing, ids: Sequence[str]) -> dict[str, list[ListedRun]]:
    groups = [ids[first : first + _EXPERIMENTS_IN_A_SEARCH] for first in range(0, len(ids), _EXPERIMENTS_IN_A_SEARCH)]
    runs = defaultdict(list)
    for run in chain.from_iterable(call_each(listing.runs, groups)):
        runs[run.experiment].append(run)
    return runs


def _matches(owned: Owned, campaign_hash: str) -> bool:
    if not owned.parent or owned.leftovers:
        return False
    ends = {key: run.ended for key, run in owned.by_key.items()}
    return owned.parent.tags.get(FINGERPRINT_TAG) == fingerprint(campaign_hash, ends, owned.trials)
