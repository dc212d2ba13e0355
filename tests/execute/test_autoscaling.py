"""What a campaign asks of Ray: nodes for its backlog, and memory for each run."""

import itertools

import pytest

import sweep
from tests.execute.ray_cluster import Cluster
from tests.project import finish, wait_for


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    try:
        cluster.start_autoscaler({"CPU": 2}, most_nodes=5)
        yield cluster
    finally:
        cluster.close()


def most_at_once(runs):
    ends = [(run["finished"].timestamp(), run["seconds"]) for run in runs.to_pylist()]
    changes = sorted([(end - seconds, 1) for end, seconds in ends] + [(end, -1) for end, _ in ends])
    return max(itertools.accumulate(change for _, change in changes))


@pytest.mark.slow
def test_a_cluster_grows_from_nothing_to_the_workers_asked_for_and_shrinks_again(project, cluster):
    """A node has the CPUs for two of these runs, but the memory for one."""
    config = project.config("seeds: 500\nmemory: 4000GB\nparams: {pause: 1}")
    assert cluster.worker_nodes() == 0
    driver = cluster.drive(project, config, "--workers", 3, "--no-mlflow")
    wait_for(lambda: cluster.worker_nodes() == 3)
    before = project.calls()
    wait_for(lambda: project.calls() > before + 20)
    assert cluster.worker_nodes() == 3
    driver.terminate()
    assert "there is room for" in finish(driver, 130)
    assert most_at_once(sweep.export("c")) == 3
    wait_for(lambda: cluster.worker_nodes() == 0)
