"""Making the store's own MLflow database fit the installed MLflow.

MLflow migrates a database where it lies, step by step, and one that is interrupted never opens again. So every
change of the layout is made on a copy, which then takes the original's place.
"""

import sqlite3
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from sweep.api import InputError
from sweep.api.caching import writable_cache
from sweep.store.atomic import locked, replacing
from sweep.tracking.location import MirrorError, sqlite_uri

_LOCK_SECONDS = 60
_STAMP = "mlflow-version.txt"
_REVISIONS = "alembic_version"  # the table that names the layout


def is_current(database: Path) -> bool:
    """Whether this release of MLflow was the last to use it."""
    stamp = database.with_name(_STAMP)
    return database.exists() and stamp.exists() and stamp.read_text() == version("mlflow")


def make_current(database: Path) -> None:
    """Creates, migrates or mends it, unless it is current."""
    with locked(database.with_name(".lock")):
        if is_current(database):
            return
        draft = database.with_name(".next.db")
        try:
            _renew(database, draft)
        finally:
            _remove(draft)
        with replacing(database.with_name(_STAMP)) as text:
            text.write_text(version("mlflow"))


def _renew(database: Path, draft: Path) -> None:
    _remove(draft)
    if not database.exists():
        _create(draft)
    else:
        try:
            _copy(database, draft)
            layout = _layout(draft)
            _migrate(draft)
            if _layout(draft) == layout:
                return
        except Exception as error:
            if "Can't locate revision" in str(error):
                raise MirrorError(
                    f"a newer MLflow than this {version('mlflow')} has written it; run pip install --upgrade mlflow"
                ) from None
            _remove(draft)
            _create(draft)
            _salvage(database, draft)
    draft.replace(database)


def _create(database: Path) -> None:
    """MLflow takes seconds to lay out an empty database, so one is kept in the cache."""
    empty = writable_cache("mlflow") / f"empty-{version('mlflow')}.db"
    with suppress(OSError, sqlite3.Error):
        if empty.exists():
            return _copy(empty, database)
    from mlflow import MlflowClient

    _remove(database)
    # Spelled anew, since MLflow keeps its connection to each address, and would not notice a new file there.
    MlflowClient(f"{sqlite_uri(database)}?timeout={_LOCK_SECONDS}").search_experiments()
    with suppress(InputError), replacing(empty) as draft:
        _copy(database, draft)


def _migrate(database: Path) -> None:
    from mlflow import MlflowClient
    from mlflow.db import commands

    commands.main(["upgrade", sqlite_uri(database)], standalone_mode=False)
    MlflowClient(sqlite_uri(database)).search_experiments()


def _salvage(damaged: Path, fresh: Path) -> None:
    """Carries over the rows of a database that was left half migrated, and so what users have added to it."""
    with closing(sqlite3.connect(fresh)) as connection, connection:
        try:
            connection.execute("attach database ? as damaged", [str(damaged)])
            for table in _tables(connection):
                kept, new = (_columns(connection, schema, table) for schema in ("damaged", "main"))
                if shared := ", ".join(f'"{column}"' for column in new if column in kept):
                    connection.execute(
                        f'insert or replace into "{table}" ({shared}) select {shared} from damaged."{table}"'
                    )
        except sqlite3.DatabaseError as error:
            raise MirrorError(
                f"it cannot be read: {error}; move {damaged.parent} away, and it is rebuilt from the store"
            ) from None


def _tables(connection: sqlite3.Connection) -> list[str]:
    names = connection.execute("select name from main.sqlite_master where type = 'table'").fetchall()
    return [name for (name,) in names if name != _REVISIONS and not name.startswith("sqlite_")]


def _columns(connection: sqlite3.Connection, schema: str, table: str) -> list[str]:
    return [name for (name,) in connection.execute("select name from pragma_table_info(?, ?)", [table, schema])]


def _layout(database: Path) -> list[list[tuple[str, ...]]]:
    with closing(sqlite3.connect(database)) as connection:
        queries = "select name, sql from sqlite_master order by name", f"select * from {_REVISIONS}"
        return [connection.execute(query).fetchall() for query in queries]


def _copy(database: Path, copy: Path) -> None:
    """Through SQLite, which first undoes a transaction that was cut short."""
    with closing(sqlite3.connect(database, _LOCK_SECONDS)) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)


def _remove(database: Path) -> None:
    for file in database.parent.glob(f"{database.name}*"):  # with its journal
        file.unlink(missing_ok=True)
