"""Giving up when every run fails."""

import math

from sweep.campaign.keys.runs import Run
from sweep.campaign.loss.measure import Measure
from sweep.messages.errors import EverythingFails

PATIENCE = 20  # runs


class FailureWatch:
    """Ends the command if the first runs that it hears of have all failed."""

    def __init__(self, measure: Measure) -> None:
        self._measure = measure
        self.satisfied = False
        self._errors: dict[str, str] = {}

    def note(self, run: Run, status: str, error: str | None) -> None:
        self.satisfied = self.satisfied or not self._measure.is_failure(status)
        if self.satisfied:
            return
        self._errors[run.key] = f"{run.instance.name}, seed {run.seed} ({status}):\n{error or 'It gave no reason.'}"
        if len(self._errors) == PATIENCE:
            raise EverythingFails(
                f"Stopped early: the first {PATIENCE} runs all failed. The first is {next(iter(self._errors.values()))}"
                "\nCorrect that, and run the same command with --retry-failed."
            )


class OutageWatch:
    """Tells an outage from settings that fail: after a long row of failures, a run that worked is made again."""

    def __init__(self) -> None:
        self.row: list[str] = []  # the keys of the latest runs, which have all failed
        self.probe: Run | None = None  # that is being made again
        self._quickest: Run | None = None
        self._seconds = math.inf

    def note_success(self, run: Run, seconds: float) -> None:
        if seconds < self._seconds:
            self._quickest = run
            self._seconds = seconds

    def note_made(self, key: str, has_failed: bool) -> None:
        if has_failed:
            self.row.append(key)
        else:
            self.row.clear()

    def start_probe(self) -> Run | None:
        """The run to make again, if it is time for one."""
        if self.probe or len(self.row) < PATIENCE:
            return None
        self.probe = self._quickest
        return self.probe

    def end_probe(self, has_failed: bool) -> bool:
        """Whether there is an outage."""
        self.probe = None
        if not has_failed:
            self.row = []
        return len(self.row) >= PATIENCE
