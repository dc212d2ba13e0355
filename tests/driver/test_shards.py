"""Campaigns that are made in shards."""

import json
import multiprocessing
import shutil
from collections import Counter

import pytest

import sweep
from sweep.store.tables import Store
from tests.project import SOLVER, finish, objectives, wait_for

TWO = "seeds: 6\nvariants: {low: {}, high: {params: {x: 9}}}"


def shards_that_stored(project):
    origins = Store(project.store).read("runs", columns=["origin"])["origin"].to_pylist()
    return Counter(int(json.loads(origin)["batch"].split("-")[1]) for origin in origins)


def shard(project, share, *words, verb="run", code=0):
    return project.invoke(verb, "c.yaml", "--shard", share, "--workers", 0, *words, code=code)


def progress(project):
    return sweep.status(store=project.store)["progress"][0].as_py()


def test_shards_make_each_run_once_and_the_closing_command_does_the_rest(project):
    project.config(TWO)
    assert "c, shard 1/4: 6 runs, 0 stored already, 6 to run." in shard(project, "1/4", "--dry-run", verb="compare")
    assert not project.store.exists()
    said = shard(project, "1/4", verb="compare") + shard(project, "4/4", verb="compare")
    assert (project.calls(), project.checks) == (12, 0)
    assert "evidence" not in said and not (project.store / "mlflow").exists()
    assert not any((project.store / "campaigns" / "c" / name).exists() for name in ("runs.parquet", "summary.md"))
    assert "2 of 4 shards behind: 2-3 not running" in project.invoke("status")
    assert "6 stored already, 0 to run" in shard(project, "4/4", verb="compare")
    assert len(sweep.compare("c.yaml", shard="2/4", workers=0)) == 6
    closing = project.invoke("compare", "c.yaml", "--workers", 0)
    assert (
        "18 stored already, 6 to run" in closing
        and "0 / 0 / 2" in project.store.joinpath("campaigns/c/summary.md").read_text()
    )
    assert project.calls() == 24 and progress(project) is None
    project.assert_undisturbed()


def test_more_shards_than_there_is_work_for(project):
    project.config("seeds: 1")
    assert "0 runs, 0 stored already" in shard(project, "5/5")
    assert progress(project) == "2 of 5 shards behind: 1-2 not running"
    project.run("seeds: 2")
    assert progress(project) is None


@pytest.mark.parametrize(
    ("share", "complaint"),
    [
        ("0/4", "If your scheduler counts from 0, add 1"),
        ("5/4", "shards count from 1 to 4"),
        ("1/0", "the number of shards must be"),
        *((text, "Write it as in --shard 3/100") for text in ("", "/4", "3", "undefined/4", "1.5/4", "-1/4")),
    ],
)
def test_shards_that_do_not_exist(project, share, complaint):
    project.config()
    assert complaint in shard(project, share, code=2)
    assert not project.store.exists()


def test_a_comparison_that_stops_early_is_refused_with_a_cure_that_works(project):
    project.config(f"{TWO}\ncompare: {{stop_early: true}}")
    assert "c.yaml:6: compare.stop_early cannot go with shards" in shard(project, "1/2", verb="compare", code=2)
    shard(project, "1/2", "--set", "compare.stop_early=false", verb="compare")


def test_a_shard_reports_and_retries_only_its_own_failures(project):
    project.config("seeds: 4\nparams: {fault: raise}")
    shard(project, "1/4")
    assert "2 runs failed" in shard(project, "4/4", code=1)
    assert progress(project) == "2 of 4 shards behind: 2-3 not running; 4 with failed runs"
    assert "0 to run" in shard(project, "1/4", "--retry-failed")
    assert len(project.stored_keys()) == 4
    assert "2 to run" in shard(project, "4/4", "--retry-failed", code=1)


def test_a_shard_of_one_worker_outlives_a_solver_that_dies(project):
    project.config("seeds: 4\nparams: {fault: exit}")
    assert "2 runs failed" in project.sweep("run", "c.yaml", "--shard", "2/2", env={"NSLOTS": "1"}, code=1)
    assert len(project.stored_keys()) == 4


@pytest.mark.slow
def test_a_killed_shard_is_submitted_again_and_the_closing_command_waits_for_it(project):
    project.config("seeds: 100\nparams: {pause: 0.3}")
    command = "run", "c.yaml", "--workers", 0, "--no-mlflow"
    first = project.start(*command, "--shard", "2/2")
    wait_for(project.stored_keys)
    assert progress(project) == "2 of 2 shards behind: 2 running; 1 not running"
    first.kill()
    first.wait()
    assert progress(project) == "2 of 2 shards behind: 1-2 not running"
    again = project.start(*command, "--shard", "2/2")
    wait_for(lambda: "2 running" in progress(project))
    closing = project.start(*command)
    assert "waits for the shards of c that are running: 2." in closing.stderr.readline()
    project.write("hurry", "")
    finish(again)
    assert "100 stored already, 100 to run" in finish(closing)
    project.assert_undisturbed(mlflow=False)


def _make(number):
    sweep.run("c.yaml", shard=f"{number}/60", workers=0)


@pytest.mark.slow
def test_many_shards_write_to_one_store_at_once(project):
    project.config("seeds: 90")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["sweep.verbs.run", "pandas", "pyarrow.dataset"])  # which saves gigabytes
    shards = [context.Process(target=_make, args=(number,)) for number in range(1, 61)]
    for process in shards:
        process.start()
    for process in shards:
        process.join()
    assert {process.exitcode for process in shards} == {0}
    assert project.calls() == 180
    assert shards_that_stored(project) == dict.fromkeys(range(1, 61), 3)
    project.assert_undisturbed(mlflow=False)


def test_shards_in_folders_and_stores_of_their_own_are_merged_at_once(project):
    config = project.config(TWO)
    folders = [project.folder / ("node" * number) for number in (1, 2, 3)]
    for number, folder in enumerate(folders, 1):
        folder.mkdir()
        for name in ("c.yaml", "toy.py", "a.txt", "b.txt"):
            shutil.copy(name, folder)
        sweep.compare(folder / "c.yaml", shard=f"{number}/3", store=folder / "store", workers=0)
    stores = [folder / "store" for folder in folders]
    assert "node is no store" in project.invoke("merge", stores[0], folders[0], code=2)
    assert not project.store.exists()
    (project.folder / "killed").mkdir()
    said = project.invoke("merge", *stores[:2], "killed", "--no-mlflow")
    assert "16 runs came in" in said and "passed over: killed." in said
    assert progress(project) == "1 of 3 shards behind: 3 not running"
    assert len(sweep.merge(stores)) == 0
    assert sweep.status()["name"].to_pylist() == ["c"]
    assert "24 stored already, 0 to run" in project.invoke("compare", config, "--workers", 0, "--no-mlflow")
    project.assert_undisturbed()


def test_merge_says_why_the_stores_of_shards_do_not_fit_together(project):
    project.config()
    shard(project, "1/2", "--store", "first")
    project.write("toy.py", SOLVER.replace("instance + x", "instance - x"))
    shard(project, "2/2", "--store", "second")
    shard(project, "1/2", "--store", "third")
    said = project.invoke("merge", "first", "second", "third", "--no-mlflow")
    assert said.count("another campaign") == 1
    assert "that of second is called c-2. They differ in the code of a solver." in said


def test_no_shard_answers_the_question_whether_changed_results_are_redone(project, monkeypatch):
    project.write("toy.py", SOLVER.replace("instance + x", "instance + x + float(os.environ['SHIFT'])"))
    monkeypatch.setenv("SHIFT", "0")
    before = objectives(project.run("seeds: 2"))
    monkeypatch.setenv("SHIFT", "1")
    project.config("seeds: 4")
    for words in ([], [], ["--keep-runs"]):
        assert "A shard does not decide for the others" in shard(project, "4/4", *words, code=2)
    assert "To redo all its runs, run the same" in project.invoke("run", "c.yaml", "--workers", 0, code=2)
    assert "A shard does not decide" in shard(project, "4/4", code=2)
    for share in ("3/4", "4/4"):
        shard(project, share, "--keep-runs")
    assert before.items() < objectives(project.run("seeds: 4")).items()
    assert len(project.stored_keys()) == 8


def test_kept_runs_have_their_failures_made_again_in_every_shard(project):
    project.run("seeds: 4\nparams: {fault: raise}")
    project.write("toy.py", SOLVER.replace("seed == 3", "seed == 33"))
    assert "its runs are kept" in shard(project, "1/4", "--keep-runs")
    assert "0 stored already, 2 to run" in shard(project, "4/4", "--keep-runs")


TIMED = """
import time
def toy(path, seed, iterations: int = 20, cost: float = 1):
    time.sleep(iterations * cost / 2000)
    return -iterations
"""


@pytest.mark.slow
def test_shards_of_one_store_share_one_calibration_and_merge_tells_of_another(project):
    project.write("toy.py", TIMED)
    project.config("seeds: 3\nequal_time: iterations\nvariants: {quick: {}, slow: {params: {cost: 2}}}")
    shards = [project.start("compare", "c.yaml", "--shard", f"{number}/3", "--workers", 0) for number in (1, 2, 3)]
    assert "".join(map(finish, shards)).count("Calibrating") == 1
    assert "0 to run" in project.invoke("compare", "c.yaml", "--dry-run")
    shutil.copytree(project.store, "other")
    (file,) = (project.folder / "other" / "calibrations").iterdir()
    file.write_text(json.dumps(json.loads(file.read_text()) | {"value": 77}))
    assert "other has found other values for equal_time" in project.invoke("merge", "other", "--no-mlflow")


@pytest.mark.slow
def test_a_shard_does_not_rebuild_the_program_that_another_is_running(project):
    waiting = "touch started; while [ ! -e go ] && [ $1 = 0 ]; do sleep 0.1; done"
    project.write("source", f"""#!/bin/sh\ncd {project.folder}; {waiting}; echo '{{"objective": 5}}'""")
    build = "echo >> builds.log; rm -f program; cp source program; chmod +x program"
    project.write(
        "c.yaml",
        f"solver: {{command: './program {{seed}} {{instance}}', build: '{build}'}}\ninstances: [a.txt]\nseeds: 2",
    )
    first = project.start("run", "c.yaml", "--shard", "1/2", "--workers", 0)
    wait_for((project.folder / "started").exists)
    shard(project, "2/2")
    assert (project.folder / "builds.log").read_text() == "\n"
    project.write("go", "")
    finish(first)
    shard(project, "2/2")
    assert (project.folder / "builds.log").read_text() == "\n\n"
