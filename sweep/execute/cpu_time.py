"""The CPU time of a run, in all of its processes: also those that outlive it, and those that nobody waits for."""

import os
import platform
import re
import resource
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from sweep.code.watching.starts import TRACER

_LISTS_CHILDREN = Path(f"/proc/self/task/{os.getpid()}/children").exists()
_guards: list[int] = []


def count_orphans_of(guard: int) -> None:
    """This process's parent adopts what a run leaves behind, and has no other children."""
    _guards.append(guard)


def cpu_seconds() -> float:
    """So far. A process's time moves to its parent when that reaps it, so it is read until none has moved."""
    while True:
        reaped = _reaped()
        living = sum(map(_with_descendants, _strays()))
        if reaped == _reaped():
            return time.process_time() + reaped + living


@cache
def processor_name() -> str:
    named = re.search(r"^model name\s*:\s*(.+)", _read("/proc/cpuinfo"), re.MULTILINE)
    return named[1] if named else platform.machine()


def has_children() -> bool:
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except (ChildProcessError, AttributeError):  # macOS lacks the call
        return False
    return True


def _reaped() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return children.ru_utime + children.ru_stime + sum(map(_reaped_by, _guards))


def _strays() -> Iterator[int]:
    """In a command's own process, the children in other sessions are railsweep's, as MLflow's writer is."""
    own = _children_of(os.getpid()) if has_children() else []
    orphans = [child for guard in _guards for child in _children_of(guard) if child != os.getpid()]
    for child in (*own, *orphans):
        with suppress(OSError):
            if (_guards or os.getsid(child) == os.getsid(0)) and TRACER not in _read(f"/proc/{child}/cmdline"):
                yield child


def _with_descendants(process: int) -> float:
    while True:
        reaped = _reaped_by(process)
        living = sum(map(_with_descendants, _children_of(process)))
        if reaped == _reaped_by(process):
            break
    try:
        return reaped + living + time.clock_gettime(~process << 3 | 2)  # as clock_getcpuclockid names its clock
    except OSError:
        return reaped + living


def _reaped_by(process: int) -> float:
    fields = _read(f"/proc/{process}/stat").rpartition(")")[2].split()
    return sum(map(int, fields[13:15])) / os.sysconf("SC_CLK_TCK")


def _children_of(process: int) -> list[int]:
    with suppress(OSError, psutil.Error):
        if not _LISTS_CHILDREN:
            return [child.pid for child in psutil.Process(process).children()]
        threads = os.listdir(f"/proc/{process}/task")  # noqa: PTH208
        return [int(child) for own in threads for child in _read(f"/proc/{process}/task/{own}/children").split()]
    return []


def _read(name: str) -> str:
    try:
        with open(name, "rb", buffering=0) as file:  # noqa: PTH123
            return os.fsdecode(file.read())
    except OSError:
        return ""
