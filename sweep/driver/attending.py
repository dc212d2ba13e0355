"""Showing the progress of one run, and letting Ctrl-C end it with its best solution so far."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from sweep.api.attending import Attendance

log = logging.getLogger("sweep")

_FIRST_SECONDS = 2  # a shorter run shows nothing
_TERMINAL_SECONDS = 0.5
_LOG_SECONDS = 10  # between lines, where they cannot be overwritten


@contextmanager
def watched(attendance: Attendance) -> Iterator[None]:
    has_ended = threading.Event()
    printer = threading.Thread(target=_print_progress, args=(attendance, has_ended), daemon=True)

    def interrupt(number: int, frame: FrameType | None) -> None:
        if attendance.wants_stop or not attendance.can_stop:
            raise KeyboardInterrupt
        attendance.wants_stop = True

    previous = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    printer.start()
    try:
        yield
    finally:
        has_ended.set()
        printer.join()
        for number, handler in previous.items():
            signal.signal(number, handler)


def _print_progress(attendance: Attendance, has_ended: threading.Event) -> None:
    started = time.monotonic()
    is_terminal = sys.stderr.isatty()
    pause: float = _FIRST_SECONDS
    while not has_ended.wait(pause):
        line = _describe(attendance, time.monotonic() - started)
        print(f"\r\x1b[K{line}" if is_terminal else line, end="" if is_terminal else "\n", file=sys.stderr, flush=True)
        pause = _TERMINAL_SECONDS if is_terminal else _LOG_SECONDS
    if is_terminal and pause != _FIRST_SECONDS:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def _describe(attendance: Attendance, seconds: float) -> str:
    parts = [f"{seconds:.0f} s", "solving" if attendance.has_started else "preparing, which may mean compiling"]
    if attendance.share is not None:
        parts[1] = f"{min(attendance.share, 1):.0%} of the budget"
    if attendance.best is not None:
        parts.append(f"best so far {attendance.best:.10g}")
    if attendance.wants_stop:
        return f"{', '.join(parts)}. Stopping; a second Ctrl-C drops the plan."
    return ", ".join(parts) + (". Ctrl-C ends the search and keeps its best plan." if attendance.can_stop else ".")
