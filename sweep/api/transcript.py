"""What a run prints, cut to a size that can be stored."""

from collections.abc import Iterator
from contextlib import contextmanager

HEAD_BYTES = 16 * 2**10
TAIL_BYTES = 48 * 2**10


class Transcript:
    """Keeps the beginning and the end of what it is given."""

    def __init__(self) -> None:
        self.size = 0  # bytes, with those that were left out
        self._head = bytearray()
        self._tail = bytearray()

    def add(self, chunk: bytes) -> None:
        self.size += len(chunk)
        room = HEAD_BYTES - len(self._head)
        self._head += chunk[:room]
        self._tail += chunk[room:]
        del self._tail[:-TAIL_BYTES]

    def text(self) -> str:
        left_out = self.size - len(self._head) - len(self._tail)
        gap = f"\n[{left_out:,} bytes are left out here]\n".encode() if left_out else b""
        return (self._head + gap + self._tail).decode(errors="replace").replace("\0", "")


_open: list[Transcript] = []  # not a context variable, since a solver's threads print too


@contextmanager
def transcribing() -> Iterator[Transcript]:
    _open.append(Transcript())
    try:
        yield _open[-1]
    finally:
        _open.pop()


def transcribe(chunk: bytes) -> None:
    """Adds to the transcript of the run that this process is making, if there is one."""
    for transcript in _open[-1:]:
        transcript.add(chunk)
