import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import sweep
from sweep import InputError
from sweep.campaign.config.reading import read_config
from sweep.campaign.plan import make_plan
from sweep.execute.pool import execute_here
from sweep.store.tables import Store
from tests.project import ROOT, objectives


@pytest.fixture
def finished(project):
    return [(run, execute_here(run)) for run in make_plan(read_config(project.config("seeds: 3"))).interleaved()]


def test_two_writers_store_each_key_once(project, finished):
    one, other = Store(project.store).create(), Store(project.store)
    one.append(finished[:4])
    other.append(finished[2:])
    one.append(finished)
    assert sorted(project.stored_keys()) == sorted(run.key for run, _ in finished)


class Killed(BaseException):
    pass


def test_a_kill_at_any_step_of_writing_or_compacting_loses_and_doubles_nothing(project, finished, monkeypatch):
    steps_left = 0

    def mortal(operation):
        def step(*arguments, **options):
            nonlocal steps_left
            steps_left -= 1
            if steps_left < 0:
                raise Killed
            return operation(*arguments, **options)

        return step

    for steps in range(1000):
        store = Store(project.store).create()
        store.append(finished[:2])
        store.append(finished[2:4])
        steps_left = steps
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", mortal(Path.replace))
            patch.setattr(Path, "unlink", mortal(Path.unlink))
            try:
                store.append(finished[4:])
                store.compact(allowed=1)
                break
            except Killed:
                pass
        reopened = Store(project.store)
        assert {run.key for run, _ in finished[:4]} <= reopened.keys()
        reopened.append(finished)
        assert [len(pq.read_table(project.store / table)) for table in ("runs", "solutions", "traces")] == [
            6,
            6,
            12,
        ]
        shutil.rmtree(project.store)
    assert steps > 20
    assert len(list(project.store.glob("runs/*"))) == 1


def test_a_truncated_file_is_set_aside_and_its_runs_are_redone(project, caplog):
    before = objectives(project.run())
    (part,) = project.store.glob("traces/*")
    part.write_bytes(part.read_bytes()[:50])
    assert objectives(project.run()) == before
    assert project.calls() == 4
    assert f"{part.name} is damaged" in caplog.text
    assert len(list(project.store.glob("damaged/*"))) == 4


def test_a_newer_format_and_a_foreign_folder_are_refused(project):
    project.write("mine/runs/notes.txt", "")
    with pytest.raises(InputError, match="is not a store"):
        project.run(store="mine")
    project.write("sweep-store/store.json", '{"format": 99}')
    with pytest.raises(InputError, match="Upgrade railsweep"):
        project.run()


def test_a_store_of_format_1_opens_whole(project):
    shutil.copytree(ROOT / "tests" / "store" / "format-1", project.store)
    runs = sweep.export("old")
    assert runs.select(["instance", "seed", "status", "objective", "iterations"]).to_pylist() == [
        {"instance": "TT-3-200-4-5", "seed": seed, "status": "ok", "objective": 53_700, "iterations": 20_000}
        for seed in (0, 1)
    ]
    for table in ("traces", "operators", "solutions"):
        assert set(sweep.export("old", table=table)["key"].to_pylist()) == set(runs["key"].to_pylist())
    assert "report.html" in sweep.report("old")["path"][0].as_py()
