"""A study that has finished is read, and not raced again. So it keeps its winner, also if the race has changed."""

from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.api import InputError
from sweep.store.campaigns import Campaign
from sweep.store.tables import failed_keys, hash_failures
from sweep.tuning.design.design import Design
from sweep.tuning.recording.older_studies import is_unchanged
from sweep.verdict.study_record import StudyRecord, read_study


class Finished(NamedTuple):
    study: StudyRecord
    trials: pa.Table
    stored_runs: int


def read_finished(campaign: Campaign, design: Design, retry_failed: bool, has_kept: bool) -> Finished | None:
    """The study, if this very design has finished and none of its runs is lost, cured or to be made again.

    Args:
        campaign: Its place in the store.
        design: What is asked now.
        retry_failed: Whether failed runs are to be made again.
        has_kept: Whether changed code has just taken over the runs, so that their failures say nothing any more.
    """
    try:
        study = read_study(campaign)
        manifest = campaign.manifest()
        stored = campaign.statuses()
        trials = pq.read_table(campaign.trials_file)
    except (InputError, OSError, pa.ArrowException):
        return None
    if manifest["kind"] != "study":
        return None
    if len(stored) < (study.stored_runs or 0) or study.failures not in (None, hash_failures(stored)):
        return None
    if (retry_failed or has_kept) and failed_keys(stored):
        return None
    if study.design is None:
        # The changed code may declare other ranges or rules, and such a record cannot tell.
        if has_kept or not is_unchanged(campaign, study, design):
            return None
    elif study.design != design.digest:
        return None
    winners = [case.changes for case in study.for_each.cases] if study.for_each else [study.changes]
    for own, changes in zip(design.each_case, winners, strict=True):
        tuned = {name: change.tuned for name, change in changes.items() if name != design.equal_time}
        if not own.space.allows(own.space.defaults | tuned):  # the solver's own rules have changed
            return None
    return Finished(study, trials, len(stored))
