"""Several Ray nodes in a network namespace with no way out. A mount namespace hides the driver's files from each."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import yaml

import sweep
from tests.project import ROOT, SOLVER, finish, objectives, wait_for

BIN = Path(sys.executable).parent
HOST = "192.0.2.1"


class Cluster:
    def __init__(self, hidden):
        if not shutil.which("ip") or subprocess.run(["unshare", "-rmn", "true"]).returncode:
            pytest.skip("a cluster on one machine needs iproute2, and a system that allows namespaces")
        self.home, self._hidden = Path(tempfile.mkdtemp(prefix="ray", dir="/tmp")), hidden
        network = f"ip link set lo up && ip address add {HOST}/32 dev lo && ip route add default dev lo src {HOST}"
        holder = ["unshare", "-rn", "sh", "-c", f"{network} && echo ready && exec cat"]
        self._network = subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._network.stdout.readline()
        self._inside = ["nsenter", f"--target={self._network.pid}", "--user", "--net", "--preserve-credentials"]
        (self.home / "ray_bootstrap_config.yaml").write_text("{}")
        self.env = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(16),
            "SPT_NOENV": "1",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_health_check_initial_delay_ms": "0",
            "RAY_health_check_period_ms": "1000",
        }

    def start_head(self):
        options = "--head", "--port=6379", "--num-cpus=0", "--include-dashboard=false"
        self._start("head", [], *options, f"--temp-dir={self.home}")

    def add_node(self, name, **env):
        blind = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', self._hidden]
        self._start(name, blind, f"--address={HOST}:6379", "--num-cpus=1", **env)

    def _start(self, name, prefix, *options, **env):
        common = "--block", f"--node-ip-address={HOST}", "--object-store-memory=100000000"
        ports = "--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"
        env = os.environ | self.env | {"HOME": str(self.home), "NODE": name, "PYTHONUNBUFFERED": "1"} | env
        with (log := self.home / f"{name}.log").open("w") as file:
            command = [*self._inside, *prefix, BIN / "ray", "start", *common, *ports, *options]
            node = subprocess.Popen(command, env=env, cwd=self.home, stdout=file, stderr=file, start_new_session=True)
        wait_for(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()

    def drive(self, project, config, *options, **env):
        return project.start("run", config, f"--address={HOST}:6379", *options, env=self.env | env, prefix=self._inside)

    def processes(self, node=None):
        """Only what this cluster started has its new, private folder as its home."""
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                env = process.environ()
                if env.get("HOME") == str(self.home) and node in (None, env.get("NODE")):
                    yield process

    def kill(self, node=None, title=""):
        """Returns how many were killed. With a title, Ray's agents are spared."""
        killed = 0
        for process in list(self.processes(node)):
            with suppress(psutil.Error):
                line = " ".join(process.cmdline())
                if not title or (line.startswith(title) and "Agent" not in line):
                    process.kill()
                    killed += 1
        return killed

    def close(self):
        self.kill()
        self._network.communicate()
        shutil.rmtree(self.home, ignore_errors=True)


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


def test_a_node_with_other_code_is_refused(project, cluster):
    project.write("library/installed.py", "def toy(path, seed):\n    return 2\n")
    config = project.write("work/c.yaml", "solver: installed:toy\ninstances: [../a.txt]")
    output = finish(cluster.drive(project, config, "--no-mlflow", PYTHONPATH=str(project.folder / "library")), 2)
    assert "is refused. The code of toy is not" in output
    assert project.stored_keys() == []


def test_a_solver_that_the_node_has_installed_needs_none_of_the_drivers_folders(project, cluster):
    config = project.write("work/c.yaml", "solver: benchmarks.tuning.synthetic:noisy\ninstances: [case-1]")
    finish(cluster.drive(project, config, "--no-mlflow"))
    assert sweep.export("c")["status"].to_pylist() == ["ok"]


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
