"""The time limit on one run."""

import faulthandler
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

GRACE_SECONDS = 2


class TimeIsUp(BaseException):
    """Not an Exception, so that a solver's own `except Exception` does not swallow it."""


@contextmanager
def time_limit(seconds: float | None, may_exit: bool = False) -> Iterator[None]:
    """Interrupts Python code. Compiled code that never returns can only be ended with its process: `may_exit`."""
    if not seconds or threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(*_: object) -> NoReturn:
        raise TimeIsUp(f"The run outlasted its timeout of {seconds:g} s.")

    previous = signal.signal(signal.SIGALRM, ring)
    if may_exit:
        faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=sys.__stderr__ or 2)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
        if may_exit:
            faulthandler.cancel_dump_traceback_later()
