"""A real Slurm of two nodes. Each is a network namespace, joined to the other and to nothing else."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.project import wait_for

ADDRESSES = {"n1": "192.0.2.1", "n2": "192.0.2.2"}
CONFIG = """
ClusterName=test
SlurmctldHost={host}(192.0.2.1)
SlurmUser=root
AuthInfo=socket={home}/munge,cred_expire=5
StateSaveLocation={home}
SlurmdSpoolDir={home}/%n
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/%n.pid
SlurmctldLogFile={home}/controller.log
SlurmdLogFile={home}/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=2000
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
NodeName=n1 NodeAddr=192.0.2.1 CPUs=2 RealMemory=4000
NodeName=n2 NodeAddr=192.0.2.2 CPUs=2 RealMemory=4000
PartitionName=usual Nodes=ALL Default=YES PriorityTier=1 GraceTime=120
PartitionName=binding Nodes=ALL CpuBind=thread
PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF
"""


class Slurm:
    def __init__(self):
        if not all(map(shutil.which, ("slurmctld", "slurmd", "munged", "ip"))):
            pytest.skip("needs Debian's slurm-wlm, munge and iproute2")
        if os.geteuid() or subprocess.run(["unshare", "-n", "true"]).returncode:
            pytest.skip("Slurm's daemons need root, and a system that allows namespaces")
        self.home = Path(tempfile.mkdtemp(prefix="slurm", dir="/tmp"))
        self.temp = self.home / "t"  # the jobs' folder for temporary files
        self.env = {"SLURM_CONF": str(self.home / "slurm.conf"), "TMPDIR": str(self.temp)}
        self._holders, self._daemons = {}, []

    def start(self):
        self.temp.mkdir()
        (self.home / "slurm.conf").write_text(CONFIG.format(host=socket.gethostname().split(".")[0], home=self.home))
        self._connect_nodes()
        (key := self.home / "key").write_bytes(os.urandom(64))
        key.chmod(0o600)
        files = [f"--{kind}-file={self.home}/{kind}" for kind in ("key", "pid", "seed")]
        self._daemon("n1", "munged", "--foreground", "--force", f"--socket={self.home}/munge", *files)
        wait_for((self.home / "munge").exists)
        self._daemon("n1", "slurmctld", "-D", "-c")
        for node in ADDRESSES:
            (self.home / node).mkdir()
            self._daemon(node, "slurmd", "-D", "-N", node)
        wait_for(lambda: self.run("sinfo", "-h", "-p", "usual", "-t", "idle", "-o", "%D", check=False) == "2")

    def _connect_nodes(self):
        for node in ADDRESSES:
            holder = ["unshare", "-n", "sh", "-c", "ip link set lo up && echo ready && exec cat"]
            self._holders[node] = subprocess.Popen(holder, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            assert self._holders[node].stdout.readline()
        self.run("ip", "link", "add", "n1", "type", "veth", "peer", "name", "n2", "netns", self._holders["n2"].pid)
        for node, address in ADDRESSES.items():
            self.run("sh", "-c", f"ip address add {address}/24 dev {node} && ip link set {node} up", node=node)

    def inside(self, node="n1"):
        return ["nsenter", f"--target={self._holders[node].pid}", "--net"]

    def _daemon(self, node, *command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._daemons.append(subprocess.Popen([*self.inside(node), *command], env=os.environ | self.env, **quiet))

    def run(self, *command, node="n1", check=True, env=None):
        words = [*self.inside(node), *map(str, command)]
        done = subprocess.run(words, env=os.environ | self.env | (env or {}), capture_output=True, text=True)
        assert not (check and done.returncode), done.stderr
        return done.stdout.strip()

    def fact(self, job, name):
        return re.search(rf"\b{name}=(\S*)", self.run("scontrol", "show", "job", job))[1]

    def ending(self, job):
        """Waits for the job's end, and gives its state and exit code."""
        wait_for(lambda: not self.run("squeue", "-h", "-j", job), seconds=300)
        return self.fact(job, "JobState"), self.fact(job, "ExitCode")

    def job_processes(self):
        """Only this Slurm's jobs have both of these variables."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                env = process.environ()
                if "SLURM_JOB_ID" in env and env.get("SLURM_CONF") == self.env["SLURM_CONF"]:
                    found.append(process)
        return found

    def close(self):
        for process in self.job_processes():
            with suppress(psutil.Error):
                process.kill()
        if len(self._daemons) > len(ADDRESSES):
            self.run("scancel", "--me", check=False)
            with suppress(AssertionError):
                wait_for(lambda: not self.run("squeue", "-h", check=False), seconds=20)
        for daemon in self._daemons:
            daemon.kill()
            daemon.wait()
        for holder in self._holders.values():
            holder.communicate()
        shutil.rmtree(self.home, ignore_errors=True)
