"""`sweep sync` for many campaigns, with the store's own database."""

import shutil
import subprocess

import pytest

import sweep

pytestmark = pytest.mark.slow


@pytest.fixture
def writers(project, monkeypatch):
    """The writers' commands, from after three campaigns were made without MLflow."""
    for name in "abc":
        project.run(overrides={"name": name})
    commands = []

    class NotingPopen(subprocess.Popen):
        def __init__(self, command, **options):
            if "sweep.tracking.start" in command:
                commands.append(command)
            super().__init__(command, **options)

    monkeypatch.setattr(subprocess, "Popen", NotingPopen)
    return commands


def attached(project, name, file):
    (path,) = project.store.glob(f"mlflow/artifacts/{name}/*/artifacts/{file}")
    return path


def test_one_process_writes_all_campaigns_and_none_is_started_with_nothing_to_do(project, writers):
    for added in (2, 0):
        assert sweep.sync().to_pylist() == [
            {"name": name, "added": added, "in_mlflow": 2, "error": None} for name in "abc"
        ]
    assert len(writers) == 1

    client, _, (run, _) = project.mlflow("b")
    client.delete_run(run.info.run_id)
    untouched = attached(project, "a", "runs.parquet").stat().st_ino
    assert sweep.sync()["added"].to_pylist() == [0, 1, 0]
    assert attached(project, "a", "runs.parquet").stat().st_ino == untouched

    shutil.rmtree(project.store / "mlflow")
    assert sweep.sync()["added"].to_pylist() == [2, 2, 2]


def test_files_are_attached_again_if_they_changed_or_the_campaign_is_named(project, writers):
    sweep.sync()
    project.run("""attributes: {pattern: "(?P<letter>[ab])"}""")  # the same runs
    sweep.sync()
    assert "letter" in attached(project, "c", "campaign.json").read_text()
    attached(project, "a", "runs.parquet").unlink()
    sweep.sync("a")
    assert attached(project, "a", "runs.parquet")


def test_a_campaign_that_an_earlier_release_mirrored_is_not_mirrored_twice(project, writers):
    sweep.sync()
    client, parent, runs = project.mlflow()
    client.delete_tag(parent.info.run_id, "railsweep.fingerprint")
    for _ in range(2):
        assert sweep.sync()["added"].to_pylist() == [0, 0, 0]
    assert len(writers) == 2
    assert {run.info.run_id for run in project.mlflow()[2]} == {run.info.run_id for run in runs}


def test_a_damaged_campaign_does_not_hold_up_the_others(project, writers):
    (project.store / "campaigns/a/plan.parquet").write_text("scribble")
    output = project.sweep("sync", code=1)
    assert "plan.parquet cannot be read" in output
    assert output.count("2 runs added") == 2
