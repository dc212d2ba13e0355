"""A person who waits for one run: they see how far it is, and may ask for its best result so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from sweep.api.timing import WarmUpNeeded


@dataclass
class Attendance:
    has_started: bool = False
    share: float | None = None  # of the run's budget that is used
    best: float | None = None
    can_stop: bool = False  # whether the solver has asked, and so will ask again
    wants_stop: bool = False


_present: list[Attendance] = []


@contextmanager
def attending(attendance: Attendance) -> Iterator[None]:
    """While the solver runs, and not while it warms up."""
    attendance.has_started = True
    _present.append(attendance)
    try:
        yield
    except WarmUpNeeded:
        attendance.has_started = False
        raise
    finally:
        _present.pop()


def is_attended() -> bool:
    return bool(_present)


def show_progress(share: float | None, best: float | None) -> None:
    for attendance in _present[-1:]:
        attendance.share = attendance.share if share is None else share
        attendance.best = attendance.best if best is None else best


def should_stop(share: float | None = None, best: float | None = None) -> bool:
    """For a search to call often. If it is true, the search returns its best solution as if its time were up."""
    if not _present:
        return False
    show_progress(share, best)
    _present[-1].can_stop = True
    return _present[-1].wants_stop
