"""Campaigns on a Ray of several nodes."""

from pathlib import Path

import pytest
import yaml

import sweep
from tests.campaign.test_commits import C, git
from tests.execute.ray_cluster import Cluster
from tests.project import ROOT, SOLVER, finish, objectives, wait_for


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.getbasetemp())
    try:
        cluster.start_head()
        (cluster.home / "library").mkdir()
        (cluster.home / "library" / "installed.py").write_text("def toy(path, seed):\n    return 1\n")
        cluster.add_node("first", PYTHONPATH=str(cluster.home / "library"))
        yield cluster
    finally:
        cluster.close()


@pytest.mark.slow
def test_instances_solvers_and_programs_reach_a_node_by_themselves(project, cluster):
    project.example("irace")
    project.write("mine/weights.py", "WEIGHT = 3")
    project.write(
        "mine/sum.py", "from weights import WEIGHT\ndef add(path, seed):\n    return WEIGHT * len(path.read_text())"
    )
    config = yaml.safe_load(Path("program/campaign.yaml").read_text())
    runner = "./target-runner {configurationID} {instanceID} {seed} {instance} {targetRunnerArgs}"
    irace = {"command": runner, "irace": {"parameters": "parameters.txt"}, "files": ["../program/partition"]}
    config["variants"] = {
        "c": {},
        "python": {"solver": "../mine/sum.py:add"},
        "irace": {"solver": irace | {"folder": "../irace"}},
    }
    file = project.write("program/all.yaml", yaml.safe_dump(config | {"name": "all", "seeds": 2}))
    finish(cluster.drive(project, file, "--no-mlflow"))
    here = objectives(sweep.run(file, store="here", workers=0, mlflow=False))
    assert objectives(sweep.export("all")) == here
    assert len(here) == 20


@pytest.mark.slow
def test_commits_are_built_once_and_reach_a_node_with_their_own_data(project, cluster):
    reads = "import sweep\n@sweep.solver(files=['w.txt'])\ndef f(path, seed): return int(open('w.txt').read())"
    for value in ("5", "7"):
        files = {"s.c": C.replace("VALUE", value), "s.py": reads, "w.txt": value}
        for name, text in files.items():
            project.write(name, text)
        git("init", "-q")
        git("add", *files)
        git("commit", "-qm", value)
    built = {"command": "./solver {instance}", "objective": "(.+)", "build": "cc -o solver s.c"}
    variants = {
        "old": {"commit": "HEAD~1"},
        "new": {},
        "old in Python": {"solver": "s.py:f", "commit": "HEAD~1"},
        "new in Python": {"solver": "s.py:f", "commit": "HEAD"},
    }
    config = project.write("c.yaml", yaml.safe_dump({"solver": built, "instances": ["a.txt"], "variants": variants}))
    finish(cluster.drive(project, config, "--no-mlflow"))
    found = {run["variant"]: run["objective"] for run in sweep.export("c").to_pylist()}
    assert found == {"old": 5, "new": 7, "old in Python": 5, "new in Python": 7}


@pytest.mark.slow
def test_a_node_with_other_code_is_refused(project, cluster):
    project.write("library/installed.py", "def toy(path, seed):\n    return 2\n")
    config = project.write("work/c.yaml", "solver: installed:toy\ninstances: [../a.txt]")
    output = finish(cluster.drive(project, config, "--no-mlflow", PYTHONPATH=str(project.folder / "library")), 2)
    assert "is refused. The code of toy is not" in output
    assert project.stored_keys() == []


@pytest.mark.slow
def test_a_solver_that_the_node_has_installed_needs_none_of_the_drivers_folders(project, cluster):
    config = project.write("work/c.yaml", "solver: benchmarks.tuning.synthetic:noisy\ninstances: [case-1]")
    finish(cluster.drive(project, config, "--no-mlflow"))
    assert sweep.export("c")["status"].to_pylist() == ["ok"]


@pytest.mark.slow
def test_a_node_joins_a_worker_is_killed_and_a_node_is_killed(project, cluster):
    noted = f"with open('{cluster.home}/' + os.environ.get('NODE', 'driver'), 'a') as log"
    toy = SOLVER.replace('with open(Path(__file__).with_name("calls.log"), "a") as log', noted)
    project.write("toy.py", toy.replace('Path(__file__).with_name("hurry")', f"Path('{cluster.home}/hurry')"))
    config = project.config("seeds: 60\nparams: {pause: 0.7}")
    driver = cluster.drive(project, config)
    wait_for((cluster.home / "first").exists)
    wait_for(lambda: cluster.kill("first", title="ray::"))
    (cluster.home / "first").unlink()
    cluster.add_node("second")
    wait_for(lambda: (cluster.home / "first").exists() and (cluster.home / "second").exists())
    cluster.kill("first")
    (cluster.home / "hurry").touch()
    finish(driver)
    project.assert_undisturbed()


def test_the_launchers_file_fits_rays_schema():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    validate_config(prepared := prepare_config(config))
    assert prepared["max_workers"] == 2
    with pytest.raises(Exception, match="Additional properties"):
        validate_config(prepared | {"workers": 2})
