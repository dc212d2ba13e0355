"""The store's MLflow database under another release of MLflow. Its real migrations are undone and done again."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.project import wait_for

NOTE = "mlflow.note.content"


@pytest.fixture
def database(project, tmp_path_factory):
    first = tmp_path_factory.getbasetemp() / "store-to-upgrade"
    if not first.exists():
        project.run("seeds: 2", mlflow=True, store=first)
        client, parent, _ = project.mlflow(uri=f"sqlite:///{first}/mlflow/mlflow.db")
        client.set_tag(parent.info.run_id, NOTE, "Mine.")
    shutil.copytree(first, project.store)
    (project.store / "mlflow" / "mlflow-version.txt").unlink()
    return project.store / "mlflow" / "mlflow.db"


def revision(database):
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute("select * from alembic_version").fetchone()[0]


def claim(database, revision):
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("update alembic_version set version_num = ?", [revision])


def go_back(database):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    command.downgrade(_get_alembic_config(f"sqlite:///{database}"), "-3")


def assert_whole(project):
    assert "not up to date" not in project.sweep("run", project.config("seeds: 3"), "--workers", 0)
    project.assert_undisturbed()
    assert project.mlflow()[1].data.tags[NOTE] == "Mine."


@pytest.mark.slow
def test_an_older_database_is_migrated_even_after_an_interrupted_attempt(project, database):
    newest = revision(database)
    go_back(database)
    older = revision(database)
    interrupted = project.start("sync")
    wait_for(database.with_name(".next.db").exists)
    interrupted.terminate()
    interrupted.wait()
    assert revision(database) in (older, newest) and older != newest
    assert_whole(project)
    assert revision(database) == newest


@pytest.mark.slow
def test_a_database_that_was_left_half_migrated_is_rebuilt_with_what_users_added(project, database):
    claim(database, "451aebb31d03")  # MLflow's first revision, whose successors now meet their own tables
    assert_whole(project)


@pytest.mark.slow
def test_a_newer_database_is_left_alone(project, database):
    claim(database, "f00000000000")
    output = project.sweep("run", project.config("seeds: 3"), "--workers", 0)
    assert "pip install --upgrade mlflow" in output and "sweep sync" not in output
    assert revision(database) == "f00000000000"
