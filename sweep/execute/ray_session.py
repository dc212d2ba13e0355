"""Starting a private Ray that stays on loopback, or joining one that the user named."""

import logging
import os
import secrets
import signal
import site
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.execute.orders import REAL_HOME, THREAD_COUNTS, environment_with

_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}
_TOKEN = secrets.token_hex(32)  # one for the life of this process, because Ray reads it only once
_LONGEST_TEMP_PATH = 25  # Ray's socket paths go below it, and must fit in 103 bytes


@contextmanager
def ray_session(cpus: int, address: str | None) -> Iterator[bool]:
    """Yields whether this Ray is our own. One that the calling program has started is used as it is."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield False
        return
    temp = tempfile.gettempdir()
    scratch = Path(tempfile.mkdtemp(prefix="sweep", dir=temp if len(temp) <= _LONGEST_TEMP_PATH else "/tmp"))
    janitor = subprocess.Popen(
        [sys.executable, "-P", "-m", "sweep.execute.janitor", scratch], stdin=subprocess.PIPE, start_new_session=True
    )
    try:
        with _keeping_signal_handlers():
            if address:
                _join(address, scratch)
            else:
                _start(cpus, scratch)
        yield not address
    finally:
        if hasattr(sys.modules.get("ray"), "shutdown"):
            sys.modules["ray"].shutdown()
        janitor.communicate(b"done")


def _start(cpus: int, scratch: Path) -> None:
    # Without this file in its home, Ray's head asks cloud metadata addresses where it is running.
    (scratch / "ray_bootstrap_config.yaml").write_text("{}\n")
    environment = {
        "HOME": str(scratch),
        REAL_HOME: str(Path.home()),
        "PYTHONPATH": os.pathsep.join(
            str(Path(entry).absolute()) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry
        ),
        "PYTHONUSERBASE": site.getuserbase(),  # packages installed with --user must stay in reach
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # despite its name: bind to loopback on every system
        "SPT_NOENV": "1",  # or Ray's process titles overwrite the environment, by which the janitor knows them
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN", _TOKEN),
        "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
        **dict.fromkeys(THREAD_COUNTS, "1"),
    }
    # Ray puts the current folder first on its workers' path, where a user's sweep.py or solvers.py would hide ours.
    with environment_with(environment), chdir(scratch):
        import ray
        from ray._private import ray_constants

        ray_constants.ENABLE_RAY_CLUSTER = False  # read at import, which the calling program may have done
        ray.init(
            address="local",
            num_cpus=cpus,
            num_gpus=0,
            include_dashboard=False,
            _temp_dir=str(scratch),
            **_QUIET,
        )


def _join(address: str, scratch: Path) -> None:
    cure = "Check the address, that the cluster is up, and RAY_AUTH_MODE and RAY_AUTH_TOKEN if it has a token."
    host, _, port = address.rpartition("://")[2].rpartition(":")
    try:
        if port.isdigit():  # Ray itself would keep trying for many minutes
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        with (
            environment_with({"RAY_USAGE_STATS_ENABLED": "0", "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0"}),
            chdir(scratch),
        ):
            import ray

            ray.init(address=address, **_QUIET)
    except Exception as error:
        raise InputError(f"--address {address}: cannot join Ray there ({error}). {cure}") from None


def usable_cores() -> int:
    """The cores that this process may use, by affinity and by cgroup quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cgroup = Path("/sys/fs/cgroup")
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = map(int, " ".join((cgroup / file).read_text() for file in files).split())
        except (OSError, ValueError):
            continue
        if quota > 0:
            cores = min(cores, max(1, quota // period))
    return cores


@contextmanager
def _keeping_signal_handlers() -> Iterator[None]:
    """Ray takes over SIGTERM and the hook for uncaught exceptions; they are the caller's."""
    handler, hook = signal.getsignal(signal.SIGTERM), sys.excepthook
    try:
        yield
    finally:
        sys.excepthook = hook
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
