"""Progress on standard error: a bar on a terminal, occasional lines in a log."""

import sys
import time

from tqdm import tqdm

_LINE_SECONDS = 15


class Progress:
    def __init__(self, total: int) -> None:
        self._total, self._done, self._failed = total, 0, 0
        self._started = self._printed = time.monotonic()
        self._bar = tqdm(total=total, unit="run", smoothing=0.05, leave=False) if sys.stderr.isatty() else None

    def advance(self, done: int, failed: int) -> None:
        self._done += done
        self._failed += failed
        now = time.monotonic()
        if self._bar is not None:
            if failed:
                self._bar.set_postfix(failed=self._failed, refresh=False)
            self._bar.update(done)
        elif done and now > self._printed + _LINE_SECONDS:
            self._printed = now
            left = tqdm.format_interval((now - self._started) / self._done * (self._total - self._done))
            print(
                f"{self._done:,} of {self._total:,} runs, {self._failed:,} failed, about {left} left",
                file=sys.stderr,
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
