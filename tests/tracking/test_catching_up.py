"""`sweep sync` for many campaigns, with the store's own database."""

import shutil
import subprocess

import psutil
import pytest

import sweep
from sweep.execute.cores import usable_cores
from tests.project import is_gone, wait_for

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


def test_the_workers_that_draw_many_summaries_end_with_a_killed_sync(project):
    names = [f"c{number}" for number in range(32)]
    for number, name in enumerate(names):
        project.run(f"seeds: 2\nvariants: {{v{number}-: }}", overrides={"name": name})
    command = project.start("sync")
    wait_for(lambda: any(project.store.glob("campaigns/*/mlflow-*.txt")))
    family = psutil.Process(command.pid).children(recursive=True)
    assert sum("spawn_main" in " ".join(member.cmdline()) for member in family) == (2 if usable_cores() > 1 else 0)
    command.kill()
    wait_for(lambda: all(map(is_gone, family)))

    assert sweep.sync()["in_mlflow"].to_pylist() == [4] * len(names)
    for number, name in enumerate(names):
        assert f"v{number}-" in attached(project, name, "summary/summary.csv").read_text()
        assert attached(project, name, "summary/profile.svg")
        assert len(project.mlflow(name)[2]) == 4
