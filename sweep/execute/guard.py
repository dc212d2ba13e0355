"""Starts the process that runs solvers, and ends it with all that it started once its lifeline is cut.

The guard runs no solver itself, so a kernel that hangs cannot keep it from its job.
"""

import ctypes
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

_PR_SET_CHILD_SUBREAPER = 36


def main(channel: int, lifeline: int) -> None:
    if os.fork():  # a Ray worker that ends kills its children outright, so the guard must not be one
        return
    if sys.platform == "linux":  # processes that detach themselves stay in this tree
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    if not (runner := os.fork()):
        os.close(lifeline)
        os.setpgid(0, 0)
        from sweep.execute.runner import serve

        serve(Connection(channel))
        return
    os.close(channel)
    # A scheduler signals all the processes of a job. A solver that then gives its best so far must not be believed.
    for ending in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(ending, lambda *_: _kill(runner))
    _watch(runner, Connection(lifeline))


def _watch(runner: int, lifeline: Connection) -> None:
    """Sends the two process ids at the start, and the runner's exit code at the end."""
    with suppress(OSError):
        lifeline.send((os.getpid(), runner))
    threading.Thread(target=_end_when_cut, args=(lifeline,), daemon=True).start()
    while (ended := os.wait())[0] != runner:
        pass
    with suppress(OSError):
        os.killpg(runner, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            _kill_descendants()
            os.wait()
    with suppress(OSError):
        lifeline.send(os.waitstatus_to_exitcode(ended[1]))


def _kill(process: int) -> None:
    with suppress(OSError):
        os.kill(process, signal.SIGKILL)


def _end_when_cut(lifeline: Connection) -> None:
    lifeline.poll(None)
    _kill_descendants()


def _kill_descendants() -> None:
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.kill()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
    os._exit(0)
