"""Whether a study that did not record its design has changed, as far as its other files show."""

import json
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from optuna.distributions import distribution_to_json
from pydantic import ValidationError

from sweep.api import InputError
from sweep.campaign.instances.instance import Instance
from sweep.campaign.loss.status import Status
from sweep.store import older_releases
from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.store.tables import failed_keys
from sweep.tuning.design.design import Design
from sweep.verdict.study_record import FAILED_SCORE, StudyRecord

_BUDGET = "iterations"  # screening and the Pareto front change it, although it is not tuned


def is_unchanged(campaign: Campaign, study: StudyRecord, design: Design) -> bool:
    """Whether nothing shows that the study was asked otherwise, or that its runs are no longer what it saw."""
    if design.equal_time:
        return False
    if design.options.test_instances and set(study.test) != {instance.name for instance in design.test}:
        return False
    members = campaign.members()
    stored = campaign.store.read("runs", members["key"].combine_chunks(), ["key", "seed", "status", "params"])
    missing = members.filter(pc.invert(pc.is_in(members["key"], stored["key"].combine_chunks())))
    runs = members.join(stored, "key", join_type="inner")
    return (
        older_releases.has_its_runs(missing["variant"].to_pylist(), study.out_of_time)
        and older_releases.is_same_request(campaign.manifest(), design.plan)
        and _has_same_ranges(campaign, design)
        and _has_same_keys(runs, design)
        and (study.failures is not None or _has_same_failures(campaign, study, runs))
    )


def _has_same_ranges(campaign: Campaign, design: Design) -> bool:
    """Compares with the journal, which has each parameter's bounds or choices, but no conditions or rules."""
    recorded = _journal_ranges(campaign)
    return all(
        older_releases.is_same_value(json.loads(recorded[name]), json.loads(distribution_to_json(one.distribution)))
        for name, one in design.space.dimensions.items()
        if name in recorded
    )


def _journal_ranges(campaign: Campaign) -> Mapping[str, str]:
    """By parameter, Optuna's distribution as JSON. There are none if the journal cannot be read."""
    try:
        with campaign.journal_file.open() as lines:
            return next((entry["distributions"] for entry in map(json.loads, lines) if "distributions" in entry), {})
    except (OSError, ValueError):
        return {}


def _has_same_keys(runs: pa.Table, design: Design) -> bool:
    """Whether a run on each instance would get its key today. A key covers the code, the parameters and the limits."""
    uncensored = runs.filter(pc.field("status") != Status.CENSORED.value)
    by_instance = defaultdict(list)
    for run in uncensored.to_pylist():
        by_instance[run["instance"]].append(run)
    instances = {instance.name: instance for instance in (*design.training, *design.test)}
    for name, candidates in by_instance.items():
        of_defaults = [run for run in candidates if run["variant"] == DEFAULTS]
        if not any(_key_today(run, instances[name], design) == run["key"] for run in of_defaults or candidates):
            return False
    return DEFAULTS in uncensored["variant"].to_pylist()


def _key_today(run: Mapping[str, Any], instance: Instance, design: Design) -> str | None:
    """The key of the same candidate's run on this instance, or None if the solver now refuses that candidate."""
    space = design.space
    if run["variant"] == DEFAULTS:
        return space.baseline.run(instance, run["seed"]).key
    chosen = {*space.dimensions, _BUDGET} - instance.given.keys()
    values = {name: value for name, value in json.loads(run["params"]).items() if name in chosen}
    try:
        return space.setting(values).run(instance, run["seed"]).key
    except (ValidationError, InputError):
        return None


def _has_same_failures(campaign: Campaign, study: StudyRecord, runs: pa.Table) -> bool:
    """Whether the failures that the study's record and its table of runs show are still in the store."""
    unsolved = runs.filter(pc.field("status") != Status.OK.value)
    failing_trials = {one.trial for one in study.progress if one.score == FAILED_SCORE}
    if not failing_trials <= set(unsolved["variant"].to_pylist()) or len(unsolved) < sum(study.verdict.failed):
        return False
    try:
        saved = pq.read_table(campaign.runs_file, columns=["key", "status"])
    except (OSError, pa.ArrowException):
        return True
    return set(failed_keys(saved).to_pylist()) <= set(failed_keys(runs).to_pylist())
