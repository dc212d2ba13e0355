"""What a running command says of itself, in a file that other commands can read. It also holds the campaign's name."""

import itertools
import json
import logging
import os
import shlex
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from sweep.api import InputError
from sweep.campaign.shards import Shard, as_ranges
from sweep.messages.wording import listed
from sweep.store.atomic import locked, replacing
from sweep.store.campaigns import Campaign

log = logging.getLogger("sweep")

_BEAT_SECONDS = 2
_SHARDS_BEAT_SECONDS = 20  # since there may be hundreds
_SHARDS_WAIT_SECONDS = 2
_NAMED = 10  # ranges of shards
_WAIT_SECONDS = 0.5
_SILENT_SECONDS = 120  # after which a command on another machine is taken to be dead


class Live(NamedTuple):
    busy: int  # workers
    workers: int
    seconds_left: float | None
    leader: str | None = None  # a study's best candidate so far, in words


@dataclass
class Announcement:
    # It is called from another thread, since the command's may be inside a long run, and in another folder.
    state: Callable[[], Live] = lambda: Live(0, 0, None)


@contextmanager
def running(campaign: Campaign, request: str, is_alone: bool, shard: Shard | None = None) -> Iterator[Announcement]:
    """Takes the campaign's name, and keeps its live file up to date. Raises if another command has that name.

    Args:
        campaign: Its place in the store.
        request: A hash of all that is asked. Commands that ask for the same may have one name.
        is_alone: Whether to wait for those, as a study must, since it keeps journals.
        shard: The one that it makes, if not all of the campaign.
    """
    file = campaign.live_file(f"{socket.gethostname()}-{os.getpid()}-{threading.get_native_id()}").absolute()
    process: dict[str, Any] = {"host": socket.gethostname(), "pid": os.getpid()}
    process["began"] = psutil.Process().create_time()
    process |= {"shard": shard} if shard else {}
    announcement = Announcement()
    has_ended = threading.Event()

    def write() -> None:
        with suppress(InputError), replacing(file) as draft:  # the runs matter more than the news of them
            draft.write_text(json.dumps(process | {"request": request, "state": announcement.state()._asdict()}))

    def beat() -> None:
        while not has_ended.wait(_SHARDS_BEAT_SECONDS if shard else _BEAT_SECONDS):
            write()

    for looks in itertools.count():
        with locked(campaign.store.root / ".names.lock"):
            if not (_others_alike(campaign, request) and is_alone):
                write()
                break
        if not looks:
            log.warning("Another command is running %s in just this way, so this one waits for it.", campaign.name)
        time.sleep(_WAIT_SECONDS)
    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield announcement
    finally:
        has_ended.set()
        thread.join()
        with suppress(OSError):
            file.unlink()


def live_state(campaign: Campaign) -> Live | None:
    """None unless a command is running this campaign."""
    alive = [said for said in map(_read, campaign.live_files()) if said]
    if shards := [Live(**said["state"]) for said in alive if "shard" in said]:
        # Others may still be queued, so there is no saying when all will end.
        return Live(sum(one.busy for one in shards), sum(one.workers for one in shards), None)
    return Live(**alive[0]["state"]) if alive else None


def running_shards(campaign: Campaign) -> set[Shard]:
    return {Shard(*said["shard"]) for said in map(_read, campaign.live_files()) if said and "shard" in said}


def await_shards(campaign: Campaign, own: Shard | None) -> None:
    """Waits for the shards that are making runs of this command's: all of them, unless it is a shard itself."""
    for looks in itertools.count():
        others = {shard for shard in running_shards(campaign) if not own or own == shard or own.among != shard.among}
        if not others:
            return
        if not looks:
            numbers = listed(as_ranges({shard.number for shard in others}), most=_NAMED)
            log.warning("This command waits for the shards of %s that are running: %s.", campaign.name, numbers)
        time.sleep(_SHARDS_WAIT_SECONDS)


def _others_alike(campaign: Campaign, request: str) -> bool:
    """Whether commands are running the campaign. Raises unless they ask for the same."""
    others = {file: _read(file) for file in campaign.live_files()}
    for file, said in others.items():
        if not said:
            with suppress(OSError):
                file.unlink()
        elif said.get("request") != request:
            raise InputError(
                f"Another command is running {campaign.name} in {campaign.store.root} (process {said['pid']} on "
                f"{said['host']}), and asks for something else. Each would report the other's results. Wait for it, "
                f"or give this one another name, as with --set name={shlex.quote(f'{campaign.name}-2')}"
            )
    return any(others.values())


def _read(file: Path) -> dict[str, Any] | None:
    """What a command that is still alive has said."""
    try:
        said: dict[str, Any] = json.loads(file.read_text())
        Live(**said["state"])
        if said["host"] == socket.gethostname():
            process = psutil.Process(said["pid"])
            is_alive = abs(process.create_time() - said["began"]) < 2 and process.status() != psutil.STATUS_ZOMBIE
        else:
            is_alive = time.time() < file.stat().st_mtime + _SILENT_SECONDS
        return said if is_alive else None
    except (OSError, ValueError, KeyError, TypeError, psutil.Error):
        return None
