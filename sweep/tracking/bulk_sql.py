"""Writes and lists the runs of the store's own MLflow database, many in one transaction.

MLflow's client spends three transactions on each new run, and lists runs only with all their parameters and metrics.
"""

import math
import sqlite3
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

_COLUMNS = {
    "runs": "run_uuid name status start_time end_time artifact_uri experiment_id user_id lifecycle_stage deleted_time "
    "source_type source_name source_version entry_point_name",
    "tags": "run_uuid key value",
    "params": "run_uuid key value",
    "metrics": "run_uuid key value is_nan timestamp step",
    "latest_metrics": "run_uuid key value is_nan timestamp step",
}
_LOCK_SECONDS = 60


@dataclass(frozen=True)
class Entry:
    """A finished run, in MLflow's terms."""

    name: str
    status: str
    started: int
    ended: int
    tags: dict[str, str]
    params: dict[str, str]
    metrics: dict[str, float]


class Tagged(NamedTuple):
    """One tag of a run."""

    experiment: str
    run_id: str
    status: str
    ended: int | None
    tag: str
    value: str


def is_familiar(database: Path) -> bool:
    """False if a release of MLflow has laid these tables out differently, so that only its client can fill them."""
    with closing(sqlite3.connect(database, _LOCK_SECONDS)) as connection:
        return all(
            {name for (name,) in connection.execute("select name from pragma_table_info(?)", [table])}
            == set(columns.split())
            for table, columns in _COLUMNS.items()
        )


def experiments(database: Path) -> dict[str, str]:
    """The ids of those that are not deleted, by name."""
    query = "select name, cast(experiment_id as text) from experiments where lifecycle_stage = 'active'"
    with closing(sqlite3.connect(database, _LOCK_SECONDS)) as connection:
        return dict(connection.execute(query))


def tagged(database: Path, experiments: Sequence[str], tags: Sequence[str]) -> Iterator[Tagged]:
    query = (
        "select cast(experiment_id as text), run_uuid, status, end_time, key, value "
        "from runs join tags using (run_uuid) "
        f"where experiment_id in ({_marks(experiments)}) and lifecycle_stage = 'active' and key in ({_marks(tags)})"
    )
    with closing(sqlite3.connect(database, _LOCK_SECONDS)) as connection:
        rows = connection.execute(query, [*experiments, *tags]).fetchall()
    return map(Tagged._make, rows)


def insert(database: Path, parent: Any, entries: Iterable[Entry]) -> list[str]:
    """All or none, in the experiment of the run whose `RunInfo` is `parent`. Returns their ids."""
    rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in _COLUMNS}
    for entry in entries:
        run = uuid.uuid4().hex
        artifacts = parent.artifact_uri.replace(parent.run_id, run)
        own = run, entry.name, entry.status, entry.started, entry.ended, artifacts
        rows["runs"].append((*own, parent.experiment_id, parent.user_id, "active", None, "UNKNOWN", "", "", ""))
        rows["tags"] += [(run, *tag) for tag in (entry.tags | {"mlflow.runName": entry.name}).items()]
        rows["params"] += [(run, *param) for param in entry.params.items()]
        rows["metrics"] += [(run, name, *_stored(value), entry.ended, 0) for name, value in entry.metrics.items()]
    rows["latest_metrics"] = rows["metrics"]
    with closing(sqlite3.connect(database, _LOCK_SECONDS)) as connection, connection:
        for table, columns in _COLUMNS.items():
            names = columns.split()
            statement = f"insert into {table} ({', '.join(names)}) values ({_marks(names)})"
            connection.executemany(statement, rows[table])
    return [row[0] for row in rows["runs"]]


def erase(database: Path, runs: Sequence[str]) -> None:
    """For good, from every table that speaks of runs. MLflow's client only marks a run as deleted."""
    naming_runs = (
        "select tables.name from sqlite_master as tables, pragma_table_info(tables.name) as columns "
        "where tables.type = 'table' and columns.name = 'run_uuid'"
    )
    with closing(sqlite3.connect(database, _LOCK_SECONDS)) as connection, connection:
        connection.execute("create temp table unwanted (id primary key)")
        connection.executemany("insert or ignore into unwanted values (?)", [(run,) for run in runs])
        for (table,) in connection.execute(naming_runs).fetchall():
            connection.execute(f'delete from "{table}" where run_uuid in unwanted')


def shrink(database: Path) -> None:
    """Gives freed space back, unless another process is reading. Then it is reused all the same."""
    with closing(sqlite3.connect(database)) as connection, suppress(sqlite3.OperationalError):
        connection.execute("vacuum")


def _marks(values: Sequence[str]) -> str:
    return ", ".join("?" * len(values))


def _stored(value: float) -> tuple[float, bool]:
    """A metric's `value` and `is_nan`: the columns hold finite numbers only."""
    if math.isnan(value):
        return 0, True
    return max(-sys.float_info.max, min(value, sys.float_info.max)), False
