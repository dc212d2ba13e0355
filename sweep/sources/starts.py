"""The programs that this thread and its descendants start, as the tracer reports them."""

import ctypes
import fcntl
import io
import marshal
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sweep.sources.contents import Stamp, absolute

TRACER = str(Path(__file__).with_name("tracer.py"))
_PR_SET_PTRACER = 0x59616D61


class Start(NamedTuple):
    file: Path  # the program or script, as it was named
    stamp: Stamp  # of that file, as it started
    executable: Path  # for a script, its interpreter
    arguments: Sequence[str]
    folder: Path
    environment: Mapping[str, str]  # LD_LIBRARY_PATH and PYTHONPATH, where they are set
    is_hampered: bool  # by being watched
    process: int


class Starts:
    """Watches from the moment that it is made. Where the system does not allow that, `is_watching` is False."""

    def __init__(self) -> None:
        self.is_watching = False
        self._tracer: subprocess.Popen[bytes] | None = None
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        fcntl.fcntl(self._log, fcntl.F_SETFL, os.O_APPEND)
        if sys.platform == "linux":
            with suppress(OSError, ValueError):
                self._attach()

    def take(self) -> list[Start]:
        """Those since the last call."""
        if not (size := os.fstat(self._log.fileno()).st_size):
            return []
        stream = io.BytesIO(os.pread(self._log.fileno(), size, 0))
        self._log.truncate(0)
        starts = []
        with suppress(EOFError):
            while True:
                file, stamp, executable, arguments, folder, *rest = marshal.load(stream)
                starts.append(Start(absolute(file), Stamp(*stamp), Path(executable), arguments, Path(folder), *rest))
        return starts

    def stop(self) -> None:
        self.is_watching = False
        if tracer := self._tracer:
            self._tracer = None
            assert tracer.stdin and tracer.stdout
            with tracer, suppress(OSError):
                tracer.stdin.write(b".")
                tracer.stdout.read()

    def close(self) -> None:
        self.stop()
        self._log.close()

    def _attach(self) -> None:
        command = [sys.executable, "-I", "-S", TRACER, str(threading.get_native_id()), str(self._log.fileno())]
        self._tracer = tracer = subprocess.Popen(
            command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pass_fds=[self._log.fileno()],
            start_new_session=True,
        )
        assert tracer.stdin and tracer.stdout
        tracer.wait()
        # Most systems let a process be traced only by its ancestors, and by one that it names.
        ctypes.CDLL(None).prctl(_PR_SET_PTRACER, int(tracer.stdout.readline()), 0, 0, 0)
        tracer.stdin.write(b".")
        self.is_watching = bool(tracer.stdout.readline())
