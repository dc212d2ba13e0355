"""The candidates as a journal for Optuna's tools."""

import warnings
from pathlib import Path

import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage

from sweep.tuning.design.reading import Design
from sweep.tuning.proposing.proposals import as_trial
from sweep.tuning.study import Findings

_JUST_BEHIND = 1e-6


def write_journal(design: Design, findings: Findings, path: Path) -> None:
    storage = JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))
    study = optuna.create_study(storage=storage, study_name=design.plan.name)
    with warnings.catch_warnings(action="ignore"):  # that Optuna calls this experimental
        study.set_metric_names(["loss against the winner"])
    race = findings.race
    winner = findings.winner
    scores = {one: race.recorded_score(one) for one in race.tried()}
    least = scores.get(winner, min(scores.values(), default=0))
    for one in findings.candidates:
        # Some were lucky on their few runs, and are ahead of the winner by score. The final has put them behind it.
        loss = 0 if one is winner else max(scores[one] - least, _JUST_BEHIND)
        attributes = {"trial": one.label, "runs": len(one.losses), "race_score": scores.get(one)}
        study.add_trial(as_trial(design.space, one.values, loss, **attributes))
