"""A study's budget. A time is turned into a number of runs as the pace becomes known."""

import json
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sweep.api.hashing import hash_content
from sweep.execute.result import Result
from sweep.programs.runners.scenario import FEWEST_RUNS
from sweep.store.atomic import replacing
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.accounting.shares import budget_for_race
from sweep.tuning.design.design import Design

_CAUTION = 0.7  # the closing phases wait for their slowest run, and test instances may be slower
_PACE_KNOWN_AFTER = 8  # runs
_LATER_OPTIONS = ("for_each", "start_from")  # which the clocks of older releases do not know
_LONGEST_START_UP = 120  # seconds, after which the clock runs although no run has finished


class Budget:
    """The clock is kept in a file, so that a resumed study has the time that was left, and repeats its decisions."""

    def __init__(self, design: Design, ledger: Ledger, path: Path) -> None:
        self._design = design
        self._options = design.options
        self._ledger = ledger
        self._path = path
        instances = [instance.digest for instance in (*design.training, *design.test)]
        options = design.options.model_dump(exclude={"runs", "time", "solver_time", "retries"}, mode="json")
        options = {name: value for name, value in options.items() if value is not None or name not in _LATER_OPTIONS}
        self._study = hash_content([design.space.baseline.digest, instances, options])
        saved = self._load()
        self._spent_before: float = saved.get("seconds", 0)
        self._started = time.monotonic() + _LONGEST_START_UP  # until the first run has shown when it began
        self._reached: int = saved.get("reached", 0)  # the runs that the race has had
        same_limits = saved.get("limits") == [self._options.runs, self._options.time]
        self._settled: int | None = saved.get("settled") if same_limits else None
        self._first_finished: float | None = None
        self._finished = self._under_way = 0
        self.width: int | None = saved.get("width")  # of the race, once it is chosen

    def runs(self, settled: bool) -> int:
        """The runs allowed in all. Once settled, that stays."""
        most = self._options.runs or 10**9
        if self._options.seconds is None:
            return most
        if self._settled is None:
            if not settled:
                # Never so low that it would take back runs that the race has had already.
                self._reached = max(self._reached, self._ledger.spent)
                return min(most, max(self._affordable(), budget_for_race(self._design, self._reached)))
            self._settled = min(most, budget_for_race(self._design, self._ledger.spent))
            self.save()
        return self._settled

    def note_started(self) -> None:
        self._under_way += 1

    def note_finished(self, results: Sequence[Result]) -> None:
        self._under_way -= len(results)
        if self._first_finished is not None:
            self._finished += len(results)
        elif results:  # the clock and the pace count from here, after Ray has started and the solver has compiled
            self._first_finished = time.monotonic()
            self._started = min(self._started, self._first_finished - max(one.seconds or 0 for one in results))

    def is_out_of_time(self) -> bool:
        return self.seconds_left() <= 0

    def seconds_left(self) -> float:
        return (self._options.seconds or math.inf) - self._seconds_spent()

    def save(self) -> None:
        state = {
            "study": self._study,
            "seconds": self._seconds_spent(),
            "reached": self._reached,
            "settled": self._settled,
            "width": self.width,
            "solver_time": [self._ledger.solver_time, self._options.solver_seconds],
        }
        with replacing(self._path) as draft:
            draft.write_text(json.dumps(state | {"limits": [self._options.runs, self._options.time]}))

    def _seconds_spent(self) -> float:
        return self._spent_before + max(0.0, time.monotonic() - self._started)

    def _affordable(self) -> int:
        if self._first_finished is None or self._finished < _PACE_KNOWN_AFTER:
            return 2 * self._ledger.spent + FEWEST_RUNS
        pace = self._finished / (time.monotonic() - self._first_finished)
        return self._ledger.spent - self._under_way + int(_CAUTION * pace * max(0.0, self.seconds_left()))

    def _load(self) -> dict[str, Any]:
        try:
            saved = json.loads(self._path.read_text())
        except (OSError, ValueError):
            return {}
        return saved if saved.get("study") == self._study else {}
