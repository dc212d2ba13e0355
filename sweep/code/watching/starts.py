"""The programs that this thread and its descendants start, and the modules that those import."""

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
from typing import IO, NamedTuple

from sweep.code.scanning.contents import Stamp, absolute

TRACER = str(Path(__file__).with_name("tracer.py"))
HOOK = str(Path(__file__).with_name("hook"))
IMPORT_LOG = "RAILSWEEP_IMPORT_LOG"  # the variable that tells the hook where to write
_PR_SET_PTRACER = 0x59616D61


class Start(NamedTuple):
    file: Path  # the program or script, as it was named
    stamp: Stamp  # of that file, as it started
    executable: Path  # for a script, its interpreter
    arguments: Sequence[str]
    folder: Path
    environment: Mapping[str, str]  # the search paths for libraries, modules and classes, where they are set
    is_hampered: bool  # by being watched
    process: int


class Starts:
    """Watches from the first call of `watch`. Where the system does not allow that, `is_watching` stays False."""

    def __init__(self) -> None:
        self.is_watching = False
        self._tracer: subprocess.Popen[bytes] | None = None
        self._log = _new_log()
        self._import_log = _new_log()
        self.has_tried = False

    def watch(self) -> None:
        if not self.has_tried and sys.platform == "linux":
            with suppress(OSError, ValueError):
                self._attach()
        self.has_tried = True

    def take(self) -> list[Start]:
        """Those since the last call."""
        if not (content := _emptied(self._log)):
            return []
        stream = io.BytesIO(content)
        starts = []
        with suppress(EOFError):
            while True:
                file, stamp, executable, arguments, folder, *rest = marshal.load(stream)
                starts.append(Start(absolute(file), Stamp(*stamp), Path(executable), arguments, Path(folder), *rest))
        return starts

    def environment(self) -> dict[str, str]:
        """The variables that make a Python process, once started, report its imports to `take_imports`."""
        path = os.pathsep.join(filter(None, dict.fromkeys([HOOK, *os.environ.get("PYTHONPATH", "").split(os.pathsep)])))
        return {"PYTHONPATH": path, IMPORT_LOG: f"/proc/{os.getpid()}/fd/{self._import_log.fileno()}"}

    def take_imports(self) -> set[tuple[Path, Path]]:
        """The user's modules that other Python processes have imported since the last call, each after its Python."""
        paths = list(map(Path, os.fsdecode(_emptied(self._import_log)).split("\0")[:-1]))
        return set(zip(paths[::2], paths[1::2], strict=False))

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
        self._import_log.close()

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


def _new_log() -> IO[bytes]:
    log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    fcntl.fcntl(log, fcntl.F_SETFL, os.O_APPEND)
    return log


def _emptied(log: IO[bytes]) -> bytes:
    if not (size := os.fstat(log.fileno()).st_size):
        return b""
    content = os.pread(log.fileno(), size, 0)
    log.truncate(0)
    return content
