"""Outlives its parent to clear away a private Ray, whose agents would linger for a minute after a kill -9."""

import shutil
import signal
import sys
import time
from contextlib import suppress

import psutil

_PATIENCE = 5  # seconds, for killed processes to go


def main(home: str, *others: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Slurm sends it to every process of a job
    sys.stdin.buffer.read(1)  # returns when the parent is done, or dead
    killed = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            # Only what that parent started has this new, private folder as its home.
            if process.environ().get("HOME") == home:
                process.kill()
                killed.append(process)
    deadline = time.monotonic() + _PATIENCE
    while any(map(_is_running, killed)) and time.monotonic() < deadline:  # a dying one could still write a log
        time.sleep(0.01)
    for folder in (home, *others):
        shutil.rmtree(folder, ignore_errors=True)


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


if __name__ == "__main__":
    main(*sys.argv[1:])
