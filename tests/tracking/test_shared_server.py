"""Two stores with one campaign name on one MLflow."""

import shutil

import pytest
from mlflow import MlflowClient

import sweep


@pytest.fixture
def client(project, monkeypatch):
    project.run(mlflow=True, store="server", overrides={"name": "other"})  # for its database
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := f"sqlite:///{project.folder}/server/mlflow/mlflow.db")
    return MlflowClient(uri)


def runs_of(client):
    return client.search_runs([client.get_experiment_by_name("c").experiment_id])


@pytest.mark.slow
@pytest.mark.parametrize("is_older", [False, True])
def test_each_store_has_its_own_tables_and_forgets_only_its_own_runs(project, client, is_older):
    project.run("seeds: 2", mlflow=True, store="ada")
    for run in runs_of(client) if is_older else ():
        client.delete_tag(run.info.run_id, "railsweep.store")
    adas = {run.info.run_id for run in runs_of(client)}
    project.run("seeds: 1", mlflow=True, store="ben")
    assert len(runs_of(client)) == (1 + 4) + (1 + 2)
    bens = {run.info.run_id for run in runs_of(client)} - adas
    by_hand = client.create_run(client.get_experiment_by_name("c").experiment_id).info.run_id
    shutil.move("ada", "moved")
    assert "only what this store wrote" in project.invoke("forget", "c", "--store", "moved", "--yes")
    assert {run.info.run_id for run in runs_of(client)} == {*bens, by_hand}
    client.delete_run(by_hand)
    sweep.forget("c", store="ben")
    assert client.get_experiment_by_name("c") is None
