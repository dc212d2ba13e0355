"""How often Python looks for garbage in railsweep's own processes.

Importing pandas or MLflow makes many objects and frees few, so looking less often saves about a quarter of that time.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_USUAL = gc.get_threshold()
_SELDOM = 50_000  # new objects between two collections


def collect_seldom() -> None:
    gc.set_threshold(_SELDOM)


@contextmanager
def collecting_as_usual() -> Iterator[None]:
    """For a solver, whose time and memory must not depend on the process that it runs in."""
    before = gc.get_threshold()
    if before[0] == _SELDOM:
        gc.set_threshold(*_USUAL)
    try:
        yield
    finally:
        gc.set_threshold(*before)
