"""Making the store's own MLflow database that of this store and this user, after a move or a copy."""

import os
import re
import sqlite3
from collections.abc import Collection
from contextlib import closing, suppress
from pathlib import Path

from sweep.store.atomic import copy_whole, locked

_LOCK_SECONDS = 60
_DEFAULT_EXPERIMENT = 0
# MLflow keeps the absolute place of each experiment's and each run's artifacts, as a URI or a path.
_IN_A_STORE = re.compile(r"(?P<folder>(?P<scheme>file://)?/.*/mlflow)/(artifacts|mlruns)/[^/]+")


def settle(database: Path, campaigns: Collection[str]) -> None:
    """Points the artifacts of these campaigns at this store. It writes only if something is amiss."""
    if not database.exists():
        return
    with locked(database.with_name(".lock")):
        # Another user's file cannot be written, and a hard link shares its content with the store that was copied.
        if not os.access(database, os.W_OK) or database.stat().st_nlink > 1:
            copy_whole(database, database)
        # Tables that MLflow lays out in another way are left alone; the writer then refuses to go outside the store.
        with suppress(sqlite3.Error), closing(sqlite3.connect(database, _LOCK_SECONDS)) as connection, connection:
            _repoint(connection, database.parent, campaigns)


def _repoint(connection: sqlite3.Connection, folder: Path, campaigns: Collection[str]) -> None:
    experiments = connection.execute("select experiment_id, name, artifact_location from experiments").fetchall()
    for experiment, name, old in experiments:
        match = _IN_A_STORE.fullmatch(old or "")
        if not match or (name not in campaigns and experiment != _DEFAULT_EXPERIMENT):
            continue
        new = (folder.as_uri() if match["scheme"] else str(folder)) + old.removeprefix(match["folder"])
        if new != old:
            connection.execute(
                "update experiments set artifact_location = ? where experiment_id = ?", [new, experiment]
            )
            connection.execute(
                "update runs set artifact_uri = :new || substr(artifact_uri, length(:old) + 1) "
                "where experiment_id = :experiment and substr(artifact_uri, 1, length(:old)) = :old",
                {"new": new, "old": old, "experiment": experiment},
            )
