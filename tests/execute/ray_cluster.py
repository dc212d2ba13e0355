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

from tests.project import wait_for

BIN = Path(sys.executable).parent
HOST = "192.0.2.1"
FAKE_PROVIDER = "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider"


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

    def start_head(self, *more, **env):
        options = "--head", "--port=6379", "--num-cpus=0", "--include-dashboard=false"
        self._start("head", [], *options, f"--temp-dir={self.home}", *more, **env)

    def start_autoscaler(self, resources, most_nodes):
        """Ray's own autoscaler, as KubeRay runs it. Its nodes are processes here, and go after three idle seconds."""
        head = "f" * 51 + "00000"
        # By its own name, the provider needs a file of defaults that Ray's wheel lacks.
        provider = {
            "type": "external",
            "module": FAKE_PROVIDER,
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
        }
        steps = ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray")
        worker = {"resources": resources | {"object_store_memory": 10**8}, "node_config": {}, "max_workers": most_nodes}
        config = {
            "cluster_name": "fake",
            "provider": provider | {"disable_launch_config_check": True, "launch_multiple": True, "head_node_id": head},
            "available_node_types": {
                "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
                "worker": worker,
            },
            "head_node_type": "ray.head.default",
            **{f"{step}_commands": [] for step in steps},
            **{section: {} for section in ("auth", "docker", "file_mounts")},
            "cluster_synced_files": [],
            "upscaling_speed": 1.0,
            "max_workers": most_nodes,
            "idle_timeout_minutes": 0.05,
        }
        (file := self.home / "autoscaler.yaml").write_text(yaml.safe_dump(config))
        env = {"RAY_FAKE_CLUSTER": "1", "AUTOSCALER_UPDATE_INTERVAL_S": "1", "RAY_enable_autoscaler_v2": "1"}
        env |= {"RAY_CLOUD_INSTANCE_ID": head, "RAY_OVERRIDE_NODE_ID_FOR_TESTING": head}
        self.start_head(f"--autoscaling-config={file}", **env)

    def worker_nodes(self):
        raylets = 0
        for process in self.processes():
            with suppress(psutil.Error):
                raylets += process.name() == "raylet"
        return raylets - 1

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
