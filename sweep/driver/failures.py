"""Giving up when every run fails."""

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
