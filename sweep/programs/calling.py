"""Calling a program once, never through a shell."""

import errno
import os
import select
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sweep.api.errors import Unfit

MAX_OUTPUT_BYTES = 100 * 2**20
FLOODED = f"The run printed more than {MAX_OUTPUT_BYTES // 2**20} MB, and was ended. Make the solver quieter."


class ProgramFailed(Exception):
    def __init__(self, message: str, crashed: bool = False) -> None:
        super().__init__(message)
        self.crashed = crashed


def call(arguments: Sequence[str], folder: Path) -> tuple[int, str]:
    """The exit code and the standard output. Standard error is this process's, whose end is kept on failure."""
    try:
        process = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, process_group=0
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
            output = _read(process)
            return process.wait(), output.decode(errors="replace").replace("\r\n", "\n")
        finally:
            with suppress(OSError):  # with whatever it left running
                os.killpg(process.pid, signal.SIGKILL)


def _read(process: "subprocess.Popen[bytes]") -> bytearray:
    """Until the program ends, even if something that it started keeps the pipe open."""
    assert process.stdout
    output, ended = bytearray(), False
    while True:
        if select.select([process.stdout], [], [], 0 if ended else 0.1)[0]:
            if not (chunk := os.read(process.stdout.fileno(), 2**20)):
                return output
            output += chunk
            if len(output) > MAX_OUTPUT_BYTES:
                raise ProgramFailed(FLOODED)
        elif ended:
            return output
        ended = process.poll() is not None


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def ending_of(output: str) -> str:
    return f" Its standard output ends: {output.strip()[-500:]}" if output.strip() else ""
