"""Files that are whole or absent, whenever the power goes, and that a group which shares a store can all use."""

import fcntl
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sweep.api import InputError

MARKER = "store.json"  # the file that makes a folder a store


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which then takes the place of `path`."""
    # The leading dot hides it from Parquet readers that are given the folder.
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        with writing(path):
            make_folder(path.parent)
            yield draft
            flush(draft)
            share(draft)
            draft.replace(path)
            flush(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def copy_whole(source: Path, target: Path) -> None:
    with replacing(target) as draft:
        shutil.copyfile(source, draft)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the system's refusal into a message."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise InputError(
            f"{path}: cannot be written ({reason}). Check the path, its permissions and the free space, "
            "then run the same command again."
        ) from None


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        share(folder)


def share(path: Path) -> None:
    """In a store whose folder a group may write to, gives that group this new file or folder, whatever the umask."""
    with suppress(OSError):
        root = next((folder for folder in path.parents if (folder / MARKER).exists()), None)
        if root and (facts := root.stat()).st_mode & stat.S_IWGRP:
            rights = stat.S_IRWXG | facts.st_mode & stat.S_ISGID if path.is_dir() else stat.S_IRGRP | stat.S_IWGRP
            path.chmod(stat.S_IMODE(path.stat().st_mode) | rights)
            os.chown(path, -1, facts.st_gid)


@contextmanager
def locked(path: Path, wait: bool = True) -> Iterator[bool]:
    """Waits for others who hold this lock, or else yields False. Where the file system has no locks, it goes ahead."""
    descriptor = None
    is_free = True
    with suppress(OSError):
        is_new = not path.exists()
        # Another user's lock file may be closed to writing. Reading is enough to lock it.
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT if is_new or os.access(path, os.W_OK) else os.O_RDONLY, 0o666)
        if is_new:
            share(path)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_free = False
    try:
        yield is_free
    finally:
        if descriptor is not None:
            os.close(descriptor)


@contextmanager
def holding_off(path: Path) -> Iterator[None]:
    """Keeps this lock from being taken, but not from being held off by others too. It makes no file."""
    with ExitStack() as exits:
        with suppress(OSError):
            fcntl.flock(exits.enter_context(path.open("rb")), fcntl.LOCK_SH)
        yield


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
