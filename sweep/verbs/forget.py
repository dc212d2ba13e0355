"""Remove a campaign, or some of its runs, and free what nothing else uses."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from sweep.driver.forgetting import plan_removal, remove
from sweep.driver.options import DEFAULT_STORE


def forget(
    name: str,
    *,
    store: str | Path = DEFAULT_STORE,
    where: str | Sequence[str] = (),
    dry_run: bool = False,
    mlflow: bool = True,
) -> pa.Table:
    """Remove a campaign, or some of its runs. Runs that another campaign uses stay in the store.

    Unlike the command, this function does not ask first.

    Args:
        name: The campaign's name.
        store: The folder of results.
        where: Conditions such as "status=error". With them, only the runs that meet them all are removed.
        dry_run: Count the runs, but remove nothing.
        mlflow: Whether to remove them from MLflow too.

    Returns:
        One row, with the `name` and the counts of the runs `removed` and `shared`.
    """
    removal = plan_removal(name, store, [where] if isinstance(where, str) else where)
    if not dry_run:
        remove(removal, mlflow)
    return pa.Table.from_pylist([{"name": name, "removed": len(removal.freed), "shared": removal.shared}])
