"""What readers say that they have read. `solve` and `--dry-run` show it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_gathered: ContextVar[list[str]] = ContextVar("remarks")


@contextmanager
def gathering_remarks() -> Iterator[list[str]]:
    remarks: list[str] = []
    token = _gathered.set(remarks)
    try:
        yield remarks
    finally:
        _gathered.reset(token)


def remark(sentence: str) -> None:
    """Adds a sentence on one of an instance's files."""
    _gathered.get([]).append(sentence)


def summarise(sentence: str) -> None:
    """Adds a sentence on the whole instance, which comes first."""
    _gathered.get([]).insert(0, sentence)
