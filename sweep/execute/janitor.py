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
    deadline = time.monotonic() + _PATIENCE
    # Again and again, since one may have started another meanwhile, and a dying one could still write a log.
    while (killed := _kill_all_at(home)) and time.monotonic() < deadline:
        while any(map(_is_running, killed)) and time.monotonic() < deadline:
            time.sleep(0.01)
    for folder in (home, *others):
        shutil.rmtree(folder, ignore_errors=True)


def _kill_all_at(home: str) -> list[psutil.Process]:
    """Only what the parent started has this new, private folder as its home."""
    killed = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("HOME") == home:
                process.kill()
                killed.append(process)
    return killed


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


if __name__ == "__main__":
    main(*sys.argv[1:])
