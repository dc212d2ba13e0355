"""The run that is being timed, for code that finds out only in its middle that it has to compile."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class WarmUpNeeded(BaseException):
    """Ends a timed run, which begins again once `work` is done. It passes through `except Exception`."""

    def __init__(self, work: Callable[[], object]) -> None:
        super().__init__()
        self.work = work


class TimedRun(NamedTuple):
    maximise: bool  # as its solver says
    process: int
    thread: int
    needs: list[WarmUpNeeded]


_under_way: list[TimedRun] = []


@contextmanager
def timing(maximise: bool) -> Iterator[None]:
    run = TimedRun(maximise, os.getpid(), threading.get_ident(), [])
    _under_way.append(run)
    try:
        yield
    except KeyboardInterrupt:
        run.needs.clear()
        raise
    finally:
        _under_way.pop()
        if run.needs:  # also if the solver caught it, and answered or failed in its own way
            raise run.needs[0]


def timed_run() -> TimedRun | None:
    return _under_way[-1] if _under_way else None


def off_the_clock(work: Callable[[], object]) -> None:
    """Has `work` done outside any run's time. A thread or a process that the solver started can only do it at once."""
    run = timed_run()
    if run and (run.process, run.thread) == (os.getpid(), threading.get_ident()):
        run.needs.append(WarmUpNeeded(work))
        raise run.needs[-1]
    work()
