"""What a running command says of itself, in a file that other commands can read."""

import json
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from sweep.api import InputError
from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign

_BEAT_SECONDS = 2
_SILENT_SECONDS = 120  # after which a command on another machine is taken to be dead


class Live(NamedTuple):
    busy: int  # workers
    workers: int
    seconds_left: float | None
    leader: str | None = None  # a study's best candidate so far, in words


@contextmanager
def announcing(campaign: Campaign, state: Callable[[], Live]) -> Iterator[None]:
    """Keeps the campaign's live file up to date while this is open.

    `state` is called from another thread, since this one may be inside a long run, and in another folder.
    """
    file = campaign.live_file(f"{socket.gethostname()}-{os.getpid()}").absolute()
    process = {"host": socket.gethostname(), "pid": os.getpid(), "began": psutil.Process().create_time()}
    has_ended = threading.Event()

    def write() -> None:
        with suppress(InputError), replacing(file) as draft:  # the runs matter more than the news of them
            draft.write_text(json.dumps(process | {"state": state()._asdict()}))

    def beat() -> None:
        while not has_ended.wait(_BEAT_SECONDS):
            write()

    for left_over in campaign.live_files():
        if not _read(left_over):
            left_over.unlink(missing_ok=True)
    write()
    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()
        file.unlink(missing_ok=True)


def live_state(campaign: Campaign) -> Live | None:
    """None unless a command is making this campaign's runs."""
    return next(filter(None, map(_read, campaign.live_files())), None)


def _read(file: Path) -> Live | None:
    try:
        said = json.loads(file.read_text())
        if said["host"] == socket.gethostname():
            process = psutil.Process(said["pid"])
            is_alive = abs(process.create_time() - said["began"]) < 2 and process.status() != psutil.STATUS_ZOMBIE
        else:
            is_alive = time.time() < file.stat().st_mtime + _SILENT_SECONDS
        return Live(**said["state"]) if is_alive else None
    except (OSError, ValueError, KeyError, TypeError, psutil.Error):
        return None
