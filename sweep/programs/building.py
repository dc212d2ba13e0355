"""Running a program's `build` command."""

import shlex
import subprocess
from pathlib import Path

from filelock import FileLock

from sweep.api import InputError
from sweep.api.caching import writable_cache
from sweep.api.hashing import digest
from sweep.messages.wording import without_colours
from sweep.programs.calling import describe_exit

_LINES_SHOWN = 40


def as_line(command: str | list[str]) -> str:
    return command if isinstance(command, str) else shlex.join(command)


def build(command: str | list[str], folder: Path) -> None:
    """A shell reads it, since nothing is substituted. Commands that build in one folder take turns."""
    with FileLock(writable_cache("builds") / f"{digest(bytes(folder))}.lock"):
        try:
            done = subprocess.run(
                ["sh", "-c", as_line(command)],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise InputError(f"The build cannot start in {folder} ({error.strerror}). Check that folder.") from None
    if done.returncode:
        lines = without_colours(done.stdout.decode(errors="replace")).strip().splitlines()
        if len(lines) > 2 * _LINES_SHOWN:  # a compiler's first message is often the one that matters
            first = next((place for place, line in enumerate(lines[: -2 * _LINES_SHOWN]) if "error" in line), 0)
            lines = [*lines[first : first + _LINES_SHOWN], "[...]", *lines[-_LINES_SHOWN:]]
        raise InputError("\n".join([f"The build, {as_line(command)}, {describe_exit(done.returncode)}:", *lines]))
