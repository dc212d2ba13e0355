"""What `sweep slurm` checks and writes before it queues a job."""

import pytest


@pytest.mark.parametrize(
    ("rest", "options", "complaint"),
    [
        ("params: {x: -1}", [], "c.yaml:4"),
        ("cpus: 4", ["--cpus", 2], "more than the 2 that --cpus"),
        ("", ["--time", "soon"], "no duration"),
        ("", ["--workers", 0], "cannot go with a job"),
        ("", ["--sig=TERM@5"], "cannot be passed on"),
        ("", ["--store", "a.txt/store"], "no folder that you can write to"),
        ("", ["other.yaml"], "Give one config"),
    ],
)
def test_what_is_wrong_is_said_before_anything_is_queued(project, rest, options, complaint):
    assert complaint in project.invoke("slurm", "run", project.config(rest), *options, "--dry-run", code=2)
    assert not project.store.exists()


def test_sbatchs_short_options_and_the_cpus_that_a_run_needs(project):
    script = project.invoke("slurm", "run", project.config("cpus: 2"), "--dry-run", "-phigh", "-t", 1)
    directives = {"-phigh", "--time=1", "--signal=B:USR1@12", "--cpus-per-task=2"}
    assert {f"#SBATCH {directive}" for directive in directives} <= set(script.splitlines())
