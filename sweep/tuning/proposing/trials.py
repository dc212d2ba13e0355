"""The Optuna study that is asked for every candidate, and told its score."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import BaseJournalBackend, JournalStorage
from optuna.trial import TrialState, create_trial

from sweep.tuning.design.design import Design

Points = dict[str, Any]  # a setting as Optuna knows it


class _JournalFile(BaseJournalBackend):
    """Optuna's journal file, without the lock and the wait for the disk that only several writers need."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        self.file = path.open("w", buffering=1)
        self._unread: list[dict[str, Any]] = []

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._unread += logs
        self.file.writelines(json.dumps(entry) + "\n" for entry in logs)

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        unread, self._unread = self._unread, []
        return unread


class Board:
    """The file that optuna-dashboard watches. It has an Optuna study for each case. Without a path, nothing is kept."""

    def __init__(self, path: Path | None) -> None:
        self._file = _JournalFile(path) if path else None
        self.storage = JournalStorage(self._file) if self._file else None

    def close(self) -> None:
        if self._file:
            self._file.file.close()


class Trials:
    """The study lives in memory, where asking takes no longer as it grows. The board gets each step at once."""

    def __init__(self, design: Design, sampler: optuna.samplers.BaseSampler, board: Board) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._document = design.plan.config.document
        self._distributions = {name: dimension.distribution for name, dimension in design.space.dimensions.items()}
        name = design.labelled(design.plan.name)
        self._study = optuna.create_study(sampler=sampler, study_name=name)
        self._written = board.storage
        self._ids: list[int] = []  # on the board, by the trials' numbers
        self.count = 0
        if self._written:
            with warnings.catch_warnings(action="ignore"):  # that Optuna calls this experimental
                shown = optuna.create_study(storage=self._written, study_name=name)
                shown.set_metric_names(["loss against the defaults"])
            self._study_id = self._written.get_study_id_from_name(name)

    def ask(self, points: Points | None = None) -> tuple[int, Points]:
        """A trial's number and its setting, which the sampler chooses unless it is given."""
        with self._calling_sampler():
            if points is not None:
                self._study.enqueue_trial(points)
            trial = self._study.ask(self._distributions)
            params = trial.params
            running = create_trial(state=TrialState.RUNNING, params=params, distributions=self._distributions)
        self.count += 1
        if self._written:
            self._ids.append(self._written.create_new_trial(self._study_id, running))
        return trial.number, params

    def describe(self, number: int, name: str, value: object) -> None:
        if self._written:
            self._written.set_trial_user_attr(self._ids[number], name, value)

    def tell(self, number: int, score: float | None) -> None:
        """Without a score, the trial has failed."""
        state = TrialState.FAIL if score is None else TrialState.COMPLETE
        with self._calling_sampler():
            self._study.tell(number, score, state)
        if self._written:
            self._written.set_trial_state_values(self._ids[number], state, None if score is None else [score])

    def declare(self, winner: str) -> None:
        if self._written:
            self._written.set_study_user_attr(self._study_id, "winner", winner)

    @contextmanager
    def _calling_sampler(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except Exception as error:
            if "Study.stop" not in str(error):  # a sampler that has gone through its grid calls that
                complaint = f"raised {type(error).__name__}: {str(error).rstrip('.')}. Correct it, or choose another."
                raise self._document.error(("tune", "sampler"), complaint) from error
