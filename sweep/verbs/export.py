"""A campaign's results as one table."""

import logging
from pathlib import Path

import pyarrow as pa

from sweep.api import InputError
from sweep.driver.options import DEFAULT_STORE
from sweep.messages.errors import suggest
from sweep.store.campaigns import find_campaign
from sweep.store.schema import EXPORTED
from sweep.store.tables import Store
from sweep.store.views import campaign_table, write_table

log = logging.getLogger("sweep")


def export(
    name: str, *, store: str | Path = DEFAULT_STORE, out: str | Path | None = None, table: str = "runs"
) -> pa.Table:
    """Read one of a campaign's tables, also while it is running.

    Args:
        name: The campaign's name.
        store: The folder of results.
        out: A file to write the table to, whose name ends in .parquet or .csv.
        table: `runs`, `traces`, `operators`, `solutions` or `logs`.

    Returns:
        The table.
    """
    if table not in EXPORTED:
        raise InputError(f"--table {table}: there is no such table. {suggest(table, EXPORTED)}")
    campaign = find_campaign(Store(store), name)
    rows = campaign_table(campaign, table)
    if table == "runs" and (missing := len(campaign.members()) - len(rows)):
        log.warning("%s is not finished: %s of its runs are not stored yet.", name, f"{missing:,}")
    if out:
        write_table(rows, Path(out))
    return rows
