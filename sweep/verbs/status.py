"""How far each campaign in a store has come."""

import logging
from collections import Counter
from pathlib import Path

import pyarrow as pa

from sweep.api import InputError
from sweep.campaign.loss.status import Status
from sweep.driver.options import DEFAULT_STORE
from sweep.reporting.wording.progress import progress_of, shards_in_words
from sweep.store.campaigns import all_campaigns, find_campaign
from sweep.store.tables import Store
from sweep.store.views import joined
from sweep.tracking.location import is_mirrored

log = logging.getLogger("sweep")

_SCHEMA = pa.schema(
    [
        ("name", pa.string()),
        ("solver", pa.string()),
        *((str(name), pa.int64()) for name in ("runs", "stored", *Status)),
        ("in_mlflow", pa.bool_()),
        ("progress", pa.string()),
    ]
)


def status(name: str | None = None, *, store: str | Path = DEFAULT_STORE) -> pa.Table:
    """Say how far campaigns have come.

    Args:
        name: A campaign's name. By default, all are listed.
        store: The folder of results.

    Returns:
        A row for each campaign, with the runs that it asks for, those that are stored, their statuses, and whether
        MLflow has them all. For a study, `progress` says how much of its budget is spent, and for a campaign in shards,
        which are behind.
    """
    opened = Store(store).require()
    everything = opened.read("runs", columns=["key", "instance", "status"])
    rows = []
    for campaign in [find_campaign(opened, name)] if name else all_campaigns(opened):
        try:
            members = campaign.members()
            solvers = campaign.manifest()["solvers"]
        except InputError as error:
            if name:
                raise
            log.warning("%s", error)
            continue
        runs = joined(members, everything)
        counts = Counter(runs["status"].to_pylist())
        rows.append(
            {"name": campaign.name, "solver": ", ".join(solvers)}
            | {"runs": len(members), "stored": len(runs), "in_mlflow": is_mirrored(campaign, runs)}
            | {str(kind): counts[kind] for kind in Status}
            | {"progress": progress_of(campaign, len(runs)) or shards_in_words(campaign, members, runs)}
        )
    return pa.Table.from_pylist(rows, schema=_SCHEMA)
