"""Starting a private Ray that stays on loopback, or joining one that the user named."""

import logging
import os
import secrets
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.execute.orders import environment_with
from sweep.execute.ray_home import (
    ON_LOOPBACK,
    QUIET,
    START_ATTEMPTS,
    UV_HOOK,
    cause_of_failure,
    environment_for,
    keep_logs,
    ray_home,
)

_QUIET: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}
_TOKEN = secrets.token_hex(32)  # one for the life of this process, because Ray reads it only once


@contextmanager
def ray_session(cpus: int, address: str | None) -> Iterator[bool]:
    """Yields whether this Ray is our own. One that the calling program has started is used as it is."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield False
        return
    for attempts_left in reversed(range(START_ATTEMPTS)):
        with ray_home() as home, _shutting_down():
            with _keeping_signal_handlers():
                if address:
                    _join(address, home)
                elif not _start(cpus, home, is_last=not attempts_left):
                    continue
            yield not address
            return


@contextmanager
def _shutting_down() -> Iterator[None]:
    try:
        yield
    finally:
        if hasattr(sys.modules.get("ray"), "shutdown"):
            sys.modules["ray"].shutdown()


def _start(cpus: int, home: Path, is_last: bool) -> bool:
    """Whether Ray has started. If the last attempt fails, that is an error."""
    token = {"RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN", _TOKEN)}
    # Ray puts the current folder first on its workers' path, where a user's sweep.py or solvers.py would hide ours.
    with environment_with(environment_for(home) | ON_LOOPBACK | token), chdir(home):
        try:
            import ray

            _set_constant("ENABLE_RAY_CLUSTER", False)  # which ON_LOOPBACK sets
            _set_constant(UV_HOOK, False)
            ray.init("local", num_cpus=cpus, num_gpus=0, include_dashboard=False, _temp_dir=str(home), **_QUIET)
        except Exception as error:
            if not is_last:
                return False
            raise InputError(
                f"Ray did not start, in {START_ATTEMPTS} attempts ({cause_of_failure(home, str(error))}). "
                f"Its logs are in {keep_logs(home)}. With --workers 0, the runs are made one at a time without Ray."
            ) from None
    return True


def _set_constant(name: str, value: bool) -> None:
    """Ray reads its variables at its import, which the calling program may have done."""
    if constants := sys.modules.get("ray._private.ray_constants"):
        setattr(constants, name, value)


def _join(address: str, scratch: Path) -> None:
    cure = "Check the address, that the cluster is up, and RAY_AUTH_MODE and RAY_AUTH_TOKEN if it has a token."
    host, _, port = address.rpartition(":")
    try:
        if port.isdigit():  # Ray itself would keep trying for many minutes
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        with environment_with(QUIET), chdir(scratch):
            import ray

            _set_constant(UV_HOOK, False)
            ray.init(address=address, **_QUIET)
    except Exception as error:
        raise InputError(f"--address {address}: cannot join Ray there ({error}). {cure}") from None


@contextmanager
def _keeping_signal_handlers() -> Iterator[None]:
    """Ray takes over SIGTERM and the hook for uncaught exceptions; they are the caller's."""
    handler = signal.getsignal(signal.SIGTERM)
    hook = sys.excepthook
    try:
        yield
    finally:
        sys.excepthook = hook
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)
