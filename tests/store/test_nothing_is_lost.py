"""Stores that are incomplete, damaged, shared, moved, or on a file system without working locks."""

import json
import os
import random
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import sweep
from sweep import InputError
from tests.project import finish, objectives

TABLES = ("runs", "traces", "operators", "solutions")


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def read_everything():
    for table in TABLES:
        sweep.export("c", table=table)
    return sweep.status()["stored"][0].as_py()


@pytest.mark.parametrize("late", TABLES)
def test_a_store_whose_copy_is_not_complete_loses_nothing(project, late):
    project.run("seeds: 2")
    expected = {table: sweep.export("c", table=table) for table in TABLES}
    shutil.move(project.store / late, "later")
    before = snapshot(project.store)
    assert read_everything() == (0 if late == "runs" else 4)
    assert snapshot(project.store) == before
    sweep.report("c", out="r.html")
    for seed in range(10, 17):  # enough parts to be merged
        project.run(f"seeds: [{seed}]", overrides={"name": "other"})
    shutil.copytree("later", project.store / late, dirs_exist_ok=True)
    assert all(sweep.export("c", table=table).equals(rows) for table, rows in expected.items())
    calls = project.calls()
    project.run("seeds: 2")
    assert project.calls() == calls


def test_deleting_the_traces_keeps_the_runs(project):
    before = objectives(project.run())
    shutil.rmtree(project.store / "traces")
    assert objectives(project.run()) == before
    assert len(project.run("seeds: 2")) == project.calls() == 4
    assert len(sweep.export("c", table="traces")) == 4


@pytest.mark.parametrize("pattern", ["runs/*", "traces/*", "campaigns/c/plan.parquet"])
def test_damage_anywhere_gives_no_traceback_and_no_other_values(project, pattern):
    project.run("seeds: 2")
    table = "traces" if "traces" in pattern else "runs"
    expected = sweep.export("c", table=table)
    (file,) = project.store.glob(pattern)
    whole, rng, noticed = file.read_bytes(), random.Random(0), 0
    for _ in range(150):
        start, length = rng.randrange(len(whole)), rng.choice([1, 1, 4, 16])
        file.write_bytes(whole[:start] + rng.randbytes(length) + whole[start + length :])
        try:
            sweep.status()
            rows = sweep.export("c", table=table)
        except InputError:
            rows = []
        assert not rows or rows.equals(expected)
        noticed += not rows
    assert noticed > 30
    assert not (project.store / "damaged").exists()


def as_user(user, code, folder):
    """Everything is imported before the change of user, who may not be able to read this checkout."""
    warm_up = "import os, sweep; sweep.run('c.yaml', workers=0, mlflow=False, store=f'warm{os.getpid()}')"
    script = f"{warm_up}; sweep.status, sweep.export; os.setgroups([]); os.setgid(4242); os.setuid({user}); {code}"
    ended = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True, umask=0o022)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.fixture
def common():
    if os.geteuid():
        pytest.skip("acting as other users needs root")
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        (folder / "s.py").write_text("def f(i, seed): return seed")
        (folder / "c.yaml").write_text("solver: s.py:f\ninstances: [s.py]")
        sweep.run(folder / "c.yaml", workers=0, mlflow=False, store=folder / "sweep-store")
        yield folder


def test_reading_needs_no_write_permission(common):
    assert as_user(5001, "print(sweep.status()['stored'][0], len(sweep.export('c')))", common) == "1 1\n"


@pytest.mark.slow
def test_the_members_of_a_group_share_a_store_whatever_their_umask(common):
    for place, _, _ in os.walk(common / "sweep-store"):
        os.chown(place, 0, 4242)
        Path(place).chmod(0o775 | stat.S_ISGID)
    for user, name, seeds in ((5001, "c", 2), (5001, "new", 3), (5002, "new", 4), (5002, "c", 5)):
        run = f"sweep.run('c.yaml', workers=0, mlflow=False, overrides={{'name': '{name}', 'seeds': {seeds}}})"
        assert as_user(user, f"print(len({run}))", common) == f"{seeds}\n"


# Saves after every run and merges every few, and every lock is granted at once, as on another host.
WITHOUT_LOCKS = """
import fcntl, sys, sweep, sweep.store.supply, sweep.store.tables
fcntl.flock = lambda *_: None
sweep.store.supply._SAVE_SECONDS, sweep.store.tables._SMALL_PARTS_ALLOWED = 0, 2
assert len(sweep.run("c.yaml", workers=0, mlflow=False, overrides={"name": sys.argv[1]})) == 120
"""


@pytest.mark.slow
def test_writers_and_readers_whose_locks_do_not_cross_lose_and_double_nothing(project):
    project.run("seeds: 1")
    project.config("seeds: 60")
    writers = [project.start("-c", WITHOUT_LOCKS, name, program="python") for name in ("c", "c", "other")]
    counts = [2]
    while any(writer.poll() is None for writer in writers):
        counts.append(len(sweep.export("c")))
    for writer in writers:
        assert "damaged" not in finish(writer)
    assert counts == sorted(counts)
    assert [len(sweep.export("c", table=table)) for table in ("runs", "solutions", "traces")] == [120, 120, 240]
    assert objectives(sweep.export("c")) == objectives(project.run("seeds: 60", store="undisturbed"))


def test_a_merge_that_release_0_1_0_left_half_done_is_finished(project):
    before = objectives(project.run())
    (old,) = (file.name for file in project.store.glob("runs/*"))
    merged = "part-9999999999999-00.parquet"
    for table in TABLES:
        shutil.copy(project.store / table / old, project.store / table / merged)
    project.write("sweep-store/compaction.json", json.dumps({"merged": merged, "replaces": [old]}))
    assert objectives(project.run()) == before
    assert sorted(project.stored_keys()) == sorted(before)


@pytest.mark.slow
def test_a_copied_or_moved_store_has_its_own_mlflow(project):
    project.run(mlflow=True)
    shutil.copytree(project.store, "copy", copy_function=os.link)
    before = snapshot(project.store)
    project.run("seeds: 3", mlflow=True, store="copy")
    assert snapshot(project.store) == before
    shutil.rmtree(project.store)
    shutil.move("copy", project.store)
    project.run("seeds: 3", mlflow=True)
    client, parent, runs = project.mlflow()
    assert all(run.info.artifact_uri.startswith(project.store.as_uri()) for run in (parent, *runs))
    assert "runs.parquet" in [artifact.path for artifact in client.list_artifacts(parent.info.run_id)]
    assert len(runs) == 6
    assert not Path("copy").exists()


@pytest.mark.parametrize(("file", "content"), [("plan.parquet", ""), ("campaign.json", "{}")])
def test_one_campaigns_broken_record_hides_no_other_and_is_rewritten(project, file, content):
    for name in ("c", "other"):
        project.run(overrides={"name": name})
    project.write(f"sweep-store/campaigns/c/{file}", content)
    assert sweep.status()["name"].to_pylist() == ["other"]
    with pytest.raises(InputError, match=f"{file} cannot be read"):
        sweep.export("c")
    assert len(project.run()) == project.calls() == 2
