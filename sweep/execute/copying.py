"""Keeping a copy of what a run prints in the command's own process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from sweep.api.transcript import Transcript, transcribe, transcribing


class _Copying:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        transcribe(text.encode(errors="replace"))
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def copying_output() -> Iterator[Transcript]:
    """Only what goes through Python's streams. The descriptors are left alone, so that a debugger keeps working."""
    output, errors = (cast(TextIO, _Copying(stream)) for stream in (sys.stdout, sys.stderr))
    with transcribing() as transcript, redirect_stdout(output), redirect_stderr(errors):
        yield transcript
