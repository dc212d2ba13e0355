"""Bring MLflow up to date with the store."""

from pathlib import Path

import pyarrow as pa

from sweep.driver.options import DEFAULT_STORE
from sweep.store.campaigns import all_campaigns, find_campaign
from sweep.store.tables import Store
from sweep.tracking.location import MirrorError
from sweep.tracking.mirror import catch_up, copy_again

_SCHEMA = pa.schema([("name", pa.string()), ("added", pa.int64()), ("in_mlflow", pa.int64()), ("error", pa.string())])


def sync(name: str | None = None, *, store: str | Path = DEFAULT_STORE) -> pa.Table:
    """Copy to MLflow whatever it lacks.

    Args:
        name: A campaign's name. By default, all are copied.
        store: The folder of results.

    Returns:
        A row for each campaign, with the runs `added` and those now `in_mlflow`, or the error.
    """
    opened = Store(store).require()
    outcomes = {name: copy_again(find_campaign(opened, name))} if name else catch_up(all_campaigns(opened))
    rows = [
        {"name": name, "error": str(outcome)}
        if isinstance(outcome, MirrorError)
        else {"name": name, "added": outcome.added, "in_mlflow": outcome.total}
        for name, outcome in outcomes.items()
    ]
    return pa.Table.from_pylist(rows, schema=_SCHEMA)
