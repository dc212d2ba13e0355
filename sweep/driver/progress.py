"""Progress: a bar on a terminal and in a notebook, and occasional lines in a log."""

import sys
import time

from tqdm import tqdm

from sweep.driver.notebook import CellBar, is_in_notebook

_LINE_SECONDS = 15
_CELL_SECONDS = 0.2


class Progress:
    def __init__(self, total: int | None) -> None:
        self._total = total
        self._done = 0
        self._failed = 0
        self._printed = time.monotonic()
        self._first: tuple[float, int] | None = None  # the pace counts from here, after start-up and compiling
        self._cell = CellBar() if is_in_notebook() and total != 0 else None
        has_terminal = sys.stderr.isatty() and not is_in_notebook()
        self._bar = tqdm(total=total, unit="run", smoothing=0.05, leave=False) if has_terminal else None
        if self._cell:
            self._cell.show(0, total, self._line())

    def skip(self) -> None:
        """One run fewer to do, because it is stored."""
        if self._total:
            self._total -= 1
            if self._bar is not None:
                self._bar.total = self._total

    def expect(self, left: int) -> None:
        """At most this many runs are still to come."""
        self._total = self._done + left
        if self._bar is not None:
            self._bar.total = self._total

    def advance(self, done: int, failed: int) -> None:
        self._done += done
        self._failed += failed
        now = time.monotonic()
        if done and self._first is None:
            self._first = now, self._done
        if self._bar is not None:
            if failed:
                self._bar.set_postfix(failed=self._failed, refresh=False)
            self._bar.update(done)
        elif done and now > self._printed + (_CELL_SECONDS if self._cell else _LINE_SECONDS):
            self._printed = now
            line = self._line()
            if (left := self.seconds_left()) is not None:
                line += f", about {tqdm.format_interval(left)} left"
            if self._cell:
                self._cell.show(self._done, self._total, line)
            else:
                print(line, file=sys.stderr)

    def seconds_left(self) -> float | None:
        if not (self._total and self._first and self._done > self._first[1]):
            return None
        began, done_by_then = self._first
        return (time.monotonic() - began) / (self._done - done_by_then) * max(0, self._total - self._done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        if self._cell:
            if sys.exception() is None:  # a study may end before its budget does
                self._total = self._done
            self._cell.show(self._done, self._total, self._line() if self._done else "")

    def _line(self) -> str:
        count = f"{self._done:,} of {self._total:,}" if self._total else f"{self._done:,}"
        noun = "run" if (self._total or self._done) == 1 else "runs"
        return f"{count} {noun}, {self._failed:,} failed"
