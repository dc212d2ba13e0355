"""Calling a program once, never through a shell."""

import errno
import math
import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, NamedTuple

from sweep.api.errors import Unfit
from sweep.api.transcript import transcribe

MAX_OUTPUT_BYTES = 100 * 2**20
TIMED_OUT = "timed_out"  # the metric of a run that was asked for its best so far
UNSURE = "wrapper_timeout"  # the metric of a run whose wrapper reported a timeout, and an objective all the same
_LOOK_SECONDS = 0.1
FLOODED = f"The run printed more than {MAX_OUTPUT_BYTES // 2**20} MB, and was ended. Make the solver quieter."

Follower = Callable[[str], None]  # is given whole lines of output, as they arrive


class ProgramFailed(Exception):
    def __init__(self, message: str, crashed: bool = False) -> None:
        super().__init__(message)
        self.crashed = crashed


class TimeIsUp(Exception):
    def __init__(self, output: str, had_grace: bool) -> None:
        super().__init__("The program was ended at its time limit.")
        self.output = output  # without a line that it was cut off in
        self.had_grace = had_grace


class _Limit(NamedTuple):
    end: float  # as `time.monotonic` gives it
    grace: float  # seconds from SIGTERM to SIGKILL


_limit: ContextVar[_Limit] = ContextVar("limit", default=_Limit(math.inf, 0))  # noqa: B039


@contextmanager
def time_limit(seconds: float, grace: float) -> Iterator[None]:
    """Calls that outlast it raise TimeIsUp."""
    token = _limit.set(_Limit(time.monotonic() + seconds, grace))
    try:
        yield
    finally:
        _limit.reset(token)


def call(
    arguments: Sequence[str], folder: Path, follow: Follower | None = None, errors: IO[bytes] | None = None
) -> tuple[int, str]:
    """The exit code and the standard output. Standard error goes to `errors`, or else to this process's."""
    try:
        process = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, process_group=0
        )
    except OSError as error:
        if error.errno == errno.E2BIG:
            raise ProgramFailed("The arguments are too long for this system.") from None
        raise Unfit(
            f"{arguments[0]} cannot be started ({error.strerror}). "
            "Check that it was built for this machine or, for a script, that its first line is a #! that works."
        ) from None
    with process:
        try:
            output = bytearray()
            (end, grace) = _limit.get()
            if _read(process, output, end, follow):
                return process.returncode, _text(output)
            if grace:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGTERM)
            has_answered = grace and _read(process, output, end + grace) and process.returncode >= 0
            raise TimeIsUp(_text(output if has_answered else output[: _end_of_lines(output)]), bool(grace))
        finally:
            with suppress(OSError):  # with whatever it left running
                os.killpg(process.pid, signal.SIGKILL)


def _read(process: "subprocess.Popen[bytes]", output: bytearray, end: float, follow: Follower | None = None) -> bool:
    """Whether the program ended in time. Something that it started may keep the pipe open, or it may close it early."""
    assert process.stdout
    has_ended = False
    followed = len(output)
    while has_ended or (left := end - time.monotonic()) > 0:
        if select.select([process.stdout], [], [], 0 if has_ended else min(left, _LOOK_SECONDS))[0]:
            if not (chunk := os.read(process.stdout.fileno(), 2**20)):
                return _has_ended_by(process, end)
            output += chunk
            transcribe(chunk)
            if len(output) > MAX_OUTPUT_BYTES:
                raise ProgramFailed(FLOODED)
            if follow and _end_of_lines(chunk):
                lines = output[followed : _end_of_lines(output, followed)]
                followed += len(lines)
                follow(_text(lines))
        elif has_ended:
            return True
        has_ended = process.poll() is not None
    return False


def _has_ended_by(process: "subprocess.Popen[bytes]", end: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(None if end == math.inf else max(0, end - time.monotonic()))
    return process.returncode is not None


def _end_of_lines(output: bytes | bytearray, start: int = 0) -> int:
    return max(output.rfind(b"\n", start), output.rfind(b"\r", start)) + 1


def _text(output: bytearray) -> str:
    """As a terminal shows it: a carriage return starts a line."""
    return output.decode(errors="replace").removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def ending_of(output: str) -> str:
    return f" Its standard output ends: {output.strip()[-500:]}" if output.strip() else ""
