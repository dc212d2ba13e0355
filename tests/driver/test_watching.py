"""Watching a campaign that another process runs."""

import pytest

import sweep
from tests.project import finish, wait_for


@pytest.mark.slow
def test_a_running_campaign_is_watched_and_cannot_be_forgotten(project):
    driver = project.start(
        "run", project.config("seeds: 100\ngrid: {x: [3, 1]}\nparams: {pause: 0.2}"), "--workers", 0, "--no-mlflow"
    )
    wait_for(project.stored_keys)
    watcher = project.start("status", "--watch")
    lines = [watcher.stdout.readline()]
    while "best so far" not in lines[-1] or "left" not in lines[-2]:
        lines.append(watcher.stdout.readline())
        assert lines[-1]
    assert "of 400 runs done, 0 failed, 1 of 1 workers busy, about" in lines[-2] and "x=1" in lines[-1]
    with pytest.raises(sweep.InputError, match="c is running"):
        sweep.forget("c")
    driver.kill()
    assert "not running" in finish(watcher)
