"""Running a program's `build` command."""

import fcntl
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock

from sweep.api import InputError
from sweep.api.caching import writable_cache
from sweep.api.hashing import digest
from sweep.messages.wording import without_colours
from sweep.programs.calling import describe_exit

_LINES_SHOWN = 40
_holds: ContextVar[ExitStack | None] = ContextVar("holds", default=None)


def as_line(command: str | list[str]) -> str:
    return command if isinstance(command, str) else shlex.join(command)


@contextmanager
def sharing_builds(holds: ExitStack) -> Iterator[None]:
    """For a shard. Until `holds` is closed, no other shard builds again what is built or found built inside this."""
    token = _holds.set(holds)
    try:
        yield
    finally:
        _holds.reset(token)


def build_unless_in_use(command: str | list[str], folder: Path) -> None:
    """A build may rewrite the program, and so would break the runs of the shards that have started before."""
    if (holds := _holds.get()) is None:
        build(command, folder)
        return
    name = writable_cache("builds") / digest(bytes(folder) + as_line(command).encode())
    with FileLock(name.with_suffix(".starting")):
        use = holds.enter_context(name.with_suffix(".in-use").open("a+"))
        with suppress(BlockingIOError):
            fcntl.flock(use, fcntl.LOCK_EX | fcntl.LOCK_NB)
            build(command, folder)
        fcntl.flock(use, fcntl.LOCK_SH)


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
