"""What a job asks of Slurm's controller."""

import os
import re
import socket
import subprocess
from contextlib import suppress
from ipaddress import ip_address

from sweep.api import InputError

_LOOPBACK = "127.0.0.2"  # Ray would replace the usual one by an address of its own choice
_ANY_PORT = 9  # a datagram socket that is only connected sends nothing


def job_id() -> str:
    if not (job := os.environ.get("SLURM_JOB_ID")):
        raise InputError("This is what a Slurm job runs. To queue one, use `sweep slurm run CONFIG`.")
    # One job of an array has the array's number, which alone would stand for them all.
    return f"{job}_{os.environ['SLURM_ARRAY_TASK_ID']}" if job == os.environ.get("SLURM_ARRAY_JOB_ID") else job


def job_facts() -> dict[str, str]:
    """As `scontrol show job` has them. There are none if the controller does not answer."""
    return dict(reversed(re.findall(r"(\w+)=(\S*)", _ask("show", "job", job_id()).stdout)))


def drop_inherited_requests() -> None:
    """A script that was submitted from inside an allocation has that one's variables, where it set none itself."""
    if facts := job_facts():
        is_own = {
            "SLURM_CPUS_PER_TASK": os.environ.get("SLURM_CPUS_PER_TASK") == facts.get("Task"),  # of CPUs/Task
            "SLURM_MEM_PER_CPU": "MinMemoryCPU" in facts,
            "SLURM_MEM_PER_NODE": facts.get("MinMemoryNode", "0") != "0",
        }
        for name in (name for name in is_own if not is_own[name]):
            os.environ.pop(name, None)


def requeue() -> str | None:
    """Returns why not, if Slurm refuses. Otherwise Slurm is about to end this process."""
    answer = _ask("requeue", job_id())
    return " ".join(answer.stderr.split()) if answer.returncode else None


def address_for_other_nodes() -> str:
    """This machine's, on the way to the job's other nodes. Its own name often stands for a loopback address."""
    nodes = _ask("show", "node", os.environ.get("SLURM_JOB_NODELIST", "")).stdout
    for name in re.findall(r"\bNodeAddr=(\S+)", nodes):
        with suppress(OSError):
            if (own := address_towards(name)) != _LOOPBACK:
                return own
    return _LOOPBACK


def address_towards(host: str) -> str:
    """The address of this machine that `host` would see."""
    family, _, _, _, place = min(socket.getaddrinfo(host, _ANY_PORT, type=socket.SOCK_DGRAM))  # IPv4 if it has that
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect(place)
        own = probe.getsockname()[0]
    return _LOOPBACK if ip_address(own).is_loopback else own


def _ask(*words: str) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(["scontrol", *words], capture_output=True, text=True, errors="replace")
