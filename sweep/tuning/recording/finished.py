"""A study that has finished is read, and not raced again. So it keeps its winner, also if the race has changed."""

import logging
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sweep.api import InputError
from sweep.store import older_releases
from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.store.tables import failed_keys
from sweep.tuning.design.reading import Design
from sweep.verdict.study_record import StudyRecord, read_study

log = logging.getLogger("sweep")


class Finished(NamedTuple):
    study: StudyRecord
    trials: pa.Table
    stored_runs: int


def read_finished(campaign: Campaign, design: Design, retry_failed: bool, has_kept: bool) -> Finished | None:
    """The study, if this very design has finished and nothing of it is lost or is to be made again.

    Args:
        campaign: Its place in the store.
        design: What is asked now.
        retry_failed: Whether failed runs are to be made again.
        has_kept: Whether changed code has just taken over the runs, so that their failures say nothing any more.
    """
    try:
        study = read_study(campaign)
        manifest = campaign.manifest()
        members = campaign.members()
        trials = pq.read_table(campaign.trials_file)
    except (InputError, OSError, pa.ArrowException):
        return None
    if manifest["kind"] != "study":
        return None
    stored = campaign.store.read("runs", members["key"].combine_chunks(), ["key", "seed", "status"])
    if study.design is None:
        is_finished = _is_older_and_whole(campaign, study, members.join(stored, "key"), design)
    else:
        is_finished = study.design == design.digest and len(stored) >= (study.stored_runs or 0)
        retry_failed |= has_kept
    if not is_finished or (retry_failed and failed_keys(stored)):
        return None
    tuned = {name: change.tuned for name, change in study.changes.items() if name != design.equal_time}
    if not design.space.allows(design.space.defaults | tuned):  # the solver's own rules have changed
        return None
    if study.design is None:
        log.warning(older_releases.FINISHED)
    return Finished(study, trials, len(stored))


def _is_older_and_whole(campaign: Campaign, study: StudyRecord, runs: pa.Table, design: Design) -> bool:
    """For a record without a design. `runs` has a row for each run asked for, with no status if it is missing."""
    is_missing = pc.field("status").is_null()
    if design.equal_time:
        return False
    if not older_releases.has_its_runs(runs.filter(is_missing)["variant"].to_pylist(), study.out_of_time):
        return False
    if design.options.test_instances and set(study.test) != {instance.name for instance in design.test}:
        return False
    baseline_runs = runs.filter(~is_missing & (pc.field("variant") == DEFAULTS))
    return older_releases.is_same_study(campaign.manifest(), baseline_runs, design.plan)
