import shutil
import signal
import sqlite3
from contextlib import closing
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

import sweep
from sweep.tracking import bulk_sql
from tests.project import answers, finish, free_port, is_gone, objectives, wait_for


def test_every_run_is_mirrored_once_with_the_tables_attached(project):
    project.run("seeds: 2", mlflow=True)
    table = project.run("seeds: 4\nparams: {fault: ''}\nvariants: {a: , b: {params: {fault: raise}}}", mlflow=True)
    assert not Path("mlruns").exists()
    client, parent, runs = project.mlflow()
    assert len(runs) == len(table) == len(project.stored_keys()) == 16
    assert {run.data.tags["railsweep.key"]: run.data.metrics.get("objective") for run in runs} == objectives(table)
    assert sorted(run.info.status for run in runs) == ["FAILED"] * 2 + ["FINISHED"] * 14
    assert {run.data.params["x"] for run in runs} == {"1.0"}
    folder = Path(client.download_artifacts(parent.info.run_id, "", str(project.folder)))
    assert objectives(pq.read_table(folder / "runs.parquet")) == objectives(table)
    assert len(pq.read_table(folder / "traces.parquet")) == 28

    # As a kill between creating a run and closing it leaves things; and one that a user deleted.
    client.update_run(runs[0].info.run_id, status="RUNNING")
    client.delete_run(runs[1].info.run_id)
    assert sweep.sync().to_pylist() == [{"name": "c", "added": 2, "in_mlflow": 16, "error": None}]
    assert len(project.mlflow()[2]) == 16


@pytest.mark.slow
def test_a_finished_campaign_imports_neither_ray_nor_mlflow(project):
    project.run(mlflow=True)
    output = project.sweep("run", "c.yaml", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in output.splitlines()}
    assert "pyarrow" in imported
    assert not imported & {"ray", "mlflow"}
    assert "Waiting for MLflow" not in output


@pytest.mark.slow
def test_runs_go_on_while_a_server_is_down_and_it_catches_up_when_it_is_back(project):
    project.run(mlflow=True, store="server", overrides={"name": "other"})
    env = {"MLFLOW_TRACKING_URI": (uri := f"http://127.0.0.1:{(port := free_port())}")}
    assert "sweep sync" in project.sweep("run", project.config("params: {pause: 1}"), "--workers", 0, env=env)
    assert len(project.stored_keys()) == 2

    driver = project.start("run", project.config("seeds: 60\nparams: {pause: 1}"), "--workers", 0, env=env)
    server = project.start("ui", "--store", "server", "--port", port)
    wait_for(lambda: answers(f"{uri}/health"))
    family = psutil.Process(server.pid).children(recursive=True)
    assert {socket.laddr.ip for process in family for socket in process.net_connections()} == {"127.0.0.1"}
    project.write("hurry", "")
    assert "not up to date" not in finish(driver)
    project.assert_undisturbed(uri)
    assert "0 runs added" in project.sweep("sync", env=env)
    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 130
    wait_for(lambda: all(map(is_gone, family)))
    assert "not up to date" in project.sweep("sync", env=env, code=1)


@pytest.mark.slow
def test_a_deleted_database_is_rebuilt(project):
    project.run(mlflow=True)
    shutil.rmtree(project.store / "mlflow")
    assert sweep.status()["in_mlflow"].to_pylist() == [False]
    project.run(mlflow=True)
    assert sweep.status()["in_mlflow"].to_pylist() == [True]
    assert (len(project.mlflow()[2]), project.calls()) == (2, 2)


@pytest.mark.slow
def test_a_failure_that_is_run_again_keeps_its_one_place(project):
    project.write("toy.py", "def toy(path, seed):\n    return seed and float(open('licence').read())\n")
    assert project.run("seeds: 2", mlflow=True)["status"].to_pylist() == ["ok", "error"] * 2
    project.write("licence", "7")
    assert project.run("seeds: 2")["status"].to_pylist() == ["ok", "error"] * 2
    assert project.run("seeds: 2", retry_failed=True, dry_run=True)["to_run"].to_pylist() == [2]
    assert project.run("seeds: 2", retry_failed=True)["objective"].to_pylist() == [0, 7] * 2
    assert sweep.status()["in_mlflow"].to_pylist() == [False]
    sweep.sync()
    project.assert_undisturbed()
    assert {(run.info.status, run.data.tags["status"]) for run in project.mlflow()[2]} == {("FINISHED", "ok")}


AWKWARD = """
from sweep import Outcome

def toy(path, seed, label="", x=1.5):
    if seed == 1:
        raise RuntimeError("it's\\nbroken")
    return Outcome(-seed, metrics={"a.b": 1, "a/b": 1, "nan": float("nan"), "far": -float("inf"), "µ": 1e-300})
"""


def as_read(run, parent):
    text = repr(sorted(run.to_dictionary()["info"].items())) + repr(
        [
            sorted(item for item in part.items() if item[0] != "railsweep.store")
            for part in run.to_dictionary()["data"].values()
        ]
    )
    experiment = parent.info.artifact_uri.partition(parent.info.run_id)[0]
    return text.replace(run.info.run_id, "RUN").replace(parent.info.run_id, "PARENT").replace(experiment, "")


def test_runs_written_in_bulk_read_as_those_written_by_mlflows_client(project):
    project.write("toy.py", AWKWARD)
    project.run("""seeds: 3\nparams: {label: "'); drop table runs; --"}""", mlflow=True)
    assert bulk_sql.is_familiar(project.store / "mlflow" / "mlflow.db")
    project.sweep("sync", env={"MLFLOW_TRACKING_URI": (uri := f"sqlite:///{project.folder}/own.db")})
    (client, parent, runs), (_, own_parent, own_runs) = project.mlflow(), project.mlflow("c", uri)
    assert len(runs) == 6
    assert sorted(as_read(run, parent) for run in runs) == sorted(as_read(run, own_parent) for run in own_runs)
    found = client.search_runs([parent.info.experiment_id], "metrics.objective < 0 and params.x = '1.5'")
    assert [[one.value for one in client.get_metric_history(run.info.run_id, "objective")] for run in found] == [
        [-2]
    ] * 2


@pytest.mark.slow
def test_tables_laid_out_otherwise_are_left_to_the_client(project):
    project.run(mlflow=True)
    with closing(sqlite3.connect(database := project.store / "mlflow" / "mlflow.db")) as connection:
        connection.executescript(
            """alter table runs add column novelty;
            create trigger opened before insert on runs when new.status != 'RUNNING'
            begin select raise(abort, 'not through the client'); end"""
        )
    assert not bulk_sql.is_familiar(database)
    project.run("seeds: 2", mlflow=True)
    project.assert_undisturbed()


CLASHING = """
import os
from sweep import Outcome

def toy(path, seed):
    if not os.path.exists("licence"):
        return Outcome(float("nan"), metrics={"only_when_failed": 1})
    return Outcome(1, metrics={"a.b": 1, "a/b": 2, "a_b": 3, "a:b": 4, "a%b": 5, "seconds": 600, "metric_seconds": 7})
"""


@pytest.mark.slow
def test_a_retried_run_shows_its_last_attempt_with_every_metric_under_its_own_name(project):
    project.write("toy.py", CLASHING)
    project.invoke("run", project.config(instances="[a.txt]"), "--workers", 0, code=1)
    client, _, (failed,) = project.mlflow()
    client.set_tag(failed.info.run_id, "mlflow.note.content", "Ask for a licence.")
    project.write("licence", "")
    project.invoke("run", "c.yaml", "--workers", 0, "--retry-failed")
    (run,) = project.mlflow()[2]
    assert run.info.start_time > failed.info.end_time
    assert (run.data.tags["mlflow.note.content"], run.data.tags.get("error")) == ("Ask for a licence.", None)
    own = {
        name: value for name, value in run.data.metrics.items() if name not in ("objective", "seconds", "cpu_seconds")
    }
    assert sorted(own.values()) == [1, 2, 3, 4, 5, 7, 600]
    assert (own["a.b"], own["a/b"], own["a_b"], own["metric_seconds"]) == (1, 2, 3, 600)
