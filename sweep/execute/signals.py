"""Noticing that a run was told to stop, also if its solver caught the signal and gave its best so far."""

import os
import select
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# It forks, so that the solver does not find a child that it did not start.
_SENTINEL = "import os, _signal; _signal.signal(2, _signal.SIG_DFL); os.fork() or os.read(0, 1)"
_listening: list[bool] = []


def _stop_listening() -> None:
    """A process that the solver forks would report its own signals, such as those with which a pool ends it."""
    if _listening:
        signal.set_wakeup_fd(-1)
        if signal.getsignal(signal.SIGTERM) is signal.default_int_handler:  # the command's, not the solver's
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


os.register_at_fork(after_in_child=_stop_listening)


class Signals:
    """Python hears of a signal only if a handler in Python gets it, and many solvers put their own in C.

    So a process that Ctrl-C ends stands by, in the same group.
    """

    def __init__(self, has_terminal: bool) -> None:
        self._heard, self._told = os.pipe()
        os.set_blocking(self._told, False)
        self._sentinel: subprocess.Popen[bytes] | None = None
        if has_terminal and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            command = [sys.executable, "-I", "-S", "-c", _SENTINEL]
            with suppress(PermissionError):  # a process that has changed its user may be unable to start Python
                self._sentinel = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                self._sentinel.wait()

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """Raises KeyboardInterrupt afterwards, if one came."""
        is_main = threading.current_thread() is threading.main_thread()
        earlier = signal.set_wakeup_fd(self._told, warn_on_full_buffer=False) if is_main else -1
        _listening.append(True)
        try:
            yield
        finally:
            _listening.pop()
            if is_main:
                signal.set_wakeup_fd(earlier)
        numbers = b""
        while _is_ready(self._heard):
            numbers += os.read(self._heard, 2**12)
        is_sentinel_gone = self._sentinel and self._sentinel.stdout and _is_ready(self._sentinel.stdout.fileno())
        if is_sentinel_gone or any(ending in numbers for ending in _ENDINGS):
            raise KeyboardInterrupt

    def close(self) -> None:
        os.close(self._heard)
        os.close(self._told)
        if self._sentinel:
            with self._sentinel, suppress(OSError):
                assert self._sentinel.stdin
                os.write(self._sentinel.stdin.fileno(), b".")


def _is_ready(descriptor: int) -> bool:
    events = select.poll()
    events.register(descriptor, select.POLLIN)
    return bool(events.poll(0))
