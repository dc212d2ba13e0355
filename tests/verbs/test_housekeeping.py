"""Forgetting and merging."""

import os
import shutil

import pyarrow.parquet as pq
import pytest

import sweep
from sweep.store.tables import Store
from tests.project import objectives


def names():
    return sweep.status()["name"].to_pylist()


@pytest.mark.slow
def test_forgetting_frees_only_what_nothing_else_uses_and_mlflow_follows(project):
    project.run("seeds: 3", mlflow=True)
    kept = objectives(project.run("seeds: 1", overrides={"name": "other"}))
    said = project.invoke("forget", "c", code=2)
    assert "4 runs that took" in said and "because other also uses them: 2 runs" in said
    assert len(project.stored_keys()) == 6
    assert sweep.forget("c", where=["seed>=2", "instance=b"])["removed"].to_pylist() == [1]
    assert (len(project.stored_keys()), len(project.mlflow()[2])) == (5, 5)
    assert sweep.status("c").select(["runs", "stored", "in_mlflow"]).to_pylist() == [
        {"runs": 6, "stored": 5, "in_mlflow": True}
    ]
    project.invoke("forget", "c", "--yes")
    assert names() == ["other"] and sorted(project.stored_keys()) == sorted(kept)
    assert len(sweep.export("other", table="solutions")) == 2
    project.run("seeds: [7]", mlflow=True)
    client, _, runs = project.mlflow()
    assert len(runs) == 2
    assert {experiment.name for experiment in client.search_experiments()} == {"Default", "c"}


def test_earlier_runs_go_with_the_last_campaign_of_their_solver(project):
    project.run("params: {x: 1}")
    project.run("params: {x: 2}")
    assert sweep.forget("c", dry_run=True)["removed"].to_pylist() == [4]
    sweep.forget("c")
    assert project.stored_keys() == [] == names()


@pytest.mark.parametrize(
    "condition", ["sead=1", "seed=one", "status", "status=ok or seed=1", "status>ok", "status!=OK"]
)
def test_a_condition_that_is_unclear_removes_nothing(project, condition):
    project.run()
    with pytest.raises(sweep.InputError, match="--where"):
        sweep.forget("c", where=condition)
    assert len(project.stored_keys()) == 2


MOODY = """
import os
def toy(path, seed):
    print("seed", seed)
    return seed + float(os.environ["MOOD"]) * (seed == 1) + (1 / float(os.environ["MOOD"]) * 0 if seed == 2 else 0)
"""


@pytest.fixture
def two_stores(project, monkeypatch):
    """They disagree on seed 1, and seed 2 has failed in ours."""
    project.write("toy.py", MOODY)
    for mood, store, seeds in ((0, project.store, 3), (5, "theirs", 5)):
        monkeypatch.setenv("MOOD", str(mood))
        sweep.run(project.config(f"seeds: {seeds}", "[a.txt]"), store=store, workers=0, mlflow=False)


@pytest.mark.slow
def test_merging_keeps_our_results_mends_our_failures_and_lists_both(project, two_stores):
    said = project.invoke("merge", "theirs", code=1)
    assert "3 runs came in" in said and "theirs is called c-2" in said and "disagree: 2" in said
    assert sweep.export("c")["objective"].to_pylist() == [0, 1, 2]
    assert (runs := sweep.export("c-2"))["objective"].to_pylist() == [0, 1, 2, 3, 4]
    assert sweep.logs(runs["key"][4].as_py())["output"].to_pylist() == ["seed 4\n"]
    assert (len(project.stored_keys()), len(project.mlflow("c-2")[2])) == (5, 5)
    again = sweep.merge("theirs").select(["seed", "objective", "other_objective"])
    assert again.to_pylist() == [{"seed": 1, "objective": 1, "other_objective": 6}]
    assert sorted(names()) == ["c", "c-2"]


class Killed(BaseException):
    pass


def cut_short(monkeypatch, action, steps):
    """Whether it finished within this many renames and deletions. After those, no other takes place."""
    left = [steps]

    def counted(real):
        def step(*arguments, **options):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return real(*arguments, **options)

        return step

    with monkeypatch.context() as patches:
        for name in ("replace", "rename", "unlink", "rmdir"):
            patches.setattr(os, name, counted(getattr(os, name)))
        try:
            action()
        except Killed:
            return False
    return True


@pytest.mark.slow
@pytest.mark.parametrize("verb", ["forget", "merge"])
def test_killed_at_any_step_nothing_else_is_lost_and_the_same_command_finishes(project, two_stores, monkeypatch, verb):
    project.run(overrides={"name": "other", "instances": ["a.txt"]})
    shutil.copytree(project.store, "before")

    def action():
        if verb == "merge":
            sweep.merge("theirs", mlflow=False)
        elif "c" in names():
            sweep.forget("c")

    for steps in range(1000):
        shutil.rmtree(project.store)
        shutil.copytree("before", project.store)
        has_finished = cut_short(monkeypatch, action, steps)
        assert sweep.export("other", table="logs")["output"].to_pylist() == ["seed 0\n"]
        action()
        project.run("seeds: 1", overrides={"name": "other", "instances": ["b.txt"]})
        assert sorted(names()) == (["c", "c-2", "other"] if verb == "merge" else ["other"])
        assert len(project.stored_keys()) == (6 if verb == "merge" else 2)
        if has_finished:
            break
    assert 10 < steps < 999


@pytest.mark.slow
def test_a_partial_removal_names_the_findings_and_its_repeat_finishes_what_a_kill_left(project, monkeypatch):
    project.run("seeds: 2", mlflow=True)
    project.write("sweep-store/campaigns/c/report.html", "old")
    assert "go too, so copy what you need: report.html" in project.invoke("forget", "c", "--where", "seed=1", code=2)
    discard = Store.discard

    def discard_and_die(store, keys):
        discard(store, keys)
        raise Killed

    with monkeypatch.context() as patches, pytest.raises(Killed):
        patches.setattr(Store, "discard", discard_and_die)
        sweep.forget("c", where="seed=1")
    sweep.forget("c", where="seed=1")
    assert pq.read_table(project.store / "campaigns/c/runs.parquet")["status"].to_pylist().count("ok") == 2
    assert sweep.status("c")["in_mlflow"].to_pylist() == [True]
    assert len(project.mlflow()[2]) == 2


def test_a_killed_forget_of_some_runs_is_finished_by_the_same_command(project, monkeypatch):
    project.run("seeds: 4")
    shutil.copytree(project.store, "before")
    for steps in range(1000):
        shutil.rmtree(project.store)
        shutil.copytree("before", project.store)
        has_finished = cut_short(monkeypatch, lambda: sweep.forget("c", where="seed>=2"), steps)
        sweep.forget("c", where="seed>=2")
        assert len(project.stored_keys()) == 4
        if has_finished:
            break
    assert 5 < steps < 999
