"""Ray on one node of a job: the head, or the process that `srun` starts on each node for its workers.

That process says in one line whether it has started, and clears everything away when its input closes.
"""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from sweep.execute.ray_home import START_ATTEMPTS, cause_of_failure, environment_for, ray_home
from sweep.execute.slurm.control import address_towards

_STARTED = "Ray runtime started"
_LONGEST_START = 300  # seconds
_LOOK_SECONDS = 0.2
_NODE_MEGABYTES = 300  # that Ray takes on each node
_WORKER_MEGABYTES = 100  # and for each CPU
_DRIVER_MEGABYTES = 1000  # with Ray's head and the writer to MLflow
_LEAST_MEGABYTES = 100  # that a node offers to runs
# With 0, the system chooses a port that is free, so several nodes can share a machine.
_FREE_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")


class StartFailed(Exception):
    pass


class Greeting(NamedTuple):
    node: str
    cpus: int
    failure: str | None = None
    lacks_memory: bool = False


class Started(NamedTuple):
    process: "subprocess.Popen[bytes]"
    address: str  # of the head


@contextmanager
def head(host: str) -> Iterator[Started]:
    """It runs no solver."""

    def options() -> tuple[str, list[str]]:
        with socket.create_server(("", 0)) as free:
            port = free.getsockname()[1]
        address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        return address, ["--head", f"--port={port}", "--num-cpus=0", "--include-dashboard=false"]

    with _ray(host, options) as started:
        yield started


@contextmanager
def _ray(host: str, options: Callable[[], tuple[str, list[str]]]) -> Iterator[Started]:
    """`options` gives the head's address and the words for `ray start`, anew for each attempt."""
    for _ in range(START_ATTEMPTS):
        temporary = Path(tempfile.mkdtemp(prefix="railsweep-"))  # for the runs, which may be killed in the middle
        with ray_home(temporary) as home:
            address, words = options()
            command = [sys.executable, "-P", "-u", "-m", "ray.scripts.scripts", "start", "--block", *words]
            command += [f"--node-ip-address={host}", f"--temp-dir={home}", "--num-gpus=0", *_FREE_PORTS]
            environment = os.environ | environment_for(home) | {"TMPDIR": str(temporary)}
            with (log := home / "start.log").open("wb") as output:
                streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
                process = subprocess.Popen(command, cwd=home, env=environment, **streams)  # type: ignore[call-overload]
            if _has_started(process, log):
                yield Started(process, address)
                return
            cause = cause_of_failure(home, log.read_text(errors="replace"))
    raise StartFailed(cause)


def _has_started(process: "subprocess.Popen[bytes]", log: Path) -> bool:
    deadline = time.monotonic() + _LONGEST_START
    while process.poll() is None and time.monotonic() < deadline:
        if _STARTED in log.read_text(errors="replace"):
            return True
        time.sleep(_LOOK_SECONDS)
    return False


def _resources(has_driver: bool) -> tuple[int, int, int]:
    """The CPUs and the megabytes that Slurm has given this node, and how many of the latter are not for runs."""
    cpus = int(os.environ.get("SLURM_CPUS_PER_TASK") or os.environ["SLURM_CPUS_ON_NODE"])
    per_cpu = int(os.environ.get("SLURM_MEM_PER_CPU", 0))
    megabytes = int(os.environ.get("SLURM_MEM_PER_NODE") or cpus * per_cpu)
    return cpus, megabytes, _NODE_MEGABYTES + cpus * _WORKER_MEGABYTES + has_driver * _DRIVER_MEGABYTES


def _serve(address: str, drivers_node: str) -> int:
    name = os.environ.get("SLURMD_NODENAME", socket.gethostname())
    cpus, megabytes, reserved = _resources(has_driver=name == drivers_node)
    words = [f"--num-cpus={cpus}"]
    if megabytes:
        words.append(f"--memory={max(megabytes - reserved, _LEAST_MEGABYTES) * 2**20}")
    lacks_memory = 0 < megabytes < reserved + _LEAST_MEGABYTES
    try:
        host = address_towards(address.rpartition(":")[0].strip("[]"))
        with _ray(host, lambda: (address, [f"--address={address}", *words])) as started:
            print(json.dumps(Greeting(name, cpus, lacks_memory=lacks_memory)), flush=True)
            while started.process.poll() is None:
                if select.select([sys.stdin], [], [], _LOOK_SECONDS)[0]:
                    return 0
            print(f"Ray has ended on {name}.", file=sys.stderr)
    except (StartFailed, OSError) as error:
        print(json.dumps(Greeting(name, cpus, str(error))), flush=True)
    return 1


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        sys.exit(_serve(*sys.argv[1:]))
