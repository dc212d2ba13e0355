"""Outlives the driver to clear away its private Ray, whose agents would linger for a minute after a kill -9."""

import shutil
import sys
from contextlib import suppress

import psutil


def main(home: str) -> None:
    sys.stdin.buffer.read(1)  # returns when the driver is done, or dead
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            # Only what that driver started has this new, private folder as its home.
            if process.environ().get("HOME") == home:
                process.kill()
    shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
