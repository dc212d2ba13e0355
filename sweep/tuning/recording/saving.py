"""Writing a study's files: its trials, its winner and, last, its record."""

from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from sweep.reporting.tables.cases import case_tables
from sweep.reporting.tables.formats import Table
from sweep.reporting.tables.study import study_tables
from sweep.reporting.winner import winner_config, write_winner
from sweep.reporting.wording.cases import joint_lines
from sweep.reporting.wording.held_out import verdict_lines
from sweep.store.campaigns import Campaign, members_table
from sweep.store.tables import hash_failures
from sweep.store.views import write_table
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.design.design import Design
from sweep.tuning.each_case import JointFindings
from sweep.tuning.recording.case_files import case_configs
from sweep.tuning.recording.records import joint_record, study_record
from sweep.tuning.recording.trials import as_table, joint_trials, trial_columns
from sweep.tuning.study import Findings
from sweep.verdict.cases import review_cases
from sweep.verdict.held_out import review
from sweep.verdict.looks import keep_look
from sweep.verdict.results import load_results
from sweep.verdict.study_record import StudyRecord, write_study

_IMPROVED_COLUMN = 2  # by position, because its name gives way to a parameter's


class Conclusion(NamedTuple):
    study: StudyRecord
    lines: list[str]  # the verdict in words
    tables: list[Table]
    trials: pa.Table


def save_study(campaign: Campaign, design: Design, ledger: Ledger, findings: Findings | JointFindings) -> Conclusion:
    """Writes the files of a study that has just ended."""
    campaign.study_file.unlink(missing_ok=True)  # until all the others are written, it does not count as finished
    campaign.record(design.plan, members_table(ledger.members), kind="study")
    if isinstance(findings, JointFindings):
        return conclude(campaign, design, joint_record(campaign, design, ledger, findings), joint_trials(findings))
    trials = as_table(trial_columns(design, findings.race, findings.winner))
    return conclude(campaign, design, study_record(design, ledger, findings), trials)


def conclude(campaign: Campaign, design: Design, study: StudyRecord, trials: pa.Table) -> Conclusion:
    """Reaches the verdict from the stored runs, and writes the files that state it."""
    results = load_results(campaign)
    stored = campaign.statuses()
    study = replace(study, stored_runs=len(stored), failures=hash_failures(stored))
    if study.for_each:
        joint = review_cases(results, study)
        study, lines, tables = joint.study, joint_lines(campaign, joint), case_tables(joint)
        configs = case_configs(campaign, design, study)
    else:
        reviewed = review(results, study)
        study, lines, tables = reviewed.study, verdict_lines(campaign, reviewed), study_tables(reviewed.study)
        configs = {campaign.winner_file: _config(campaign, design, study)}
    verdicts = [case.improved for case in study.for_each.cases] if study.for_each else [study.improved]
    improved = pa.array([*verdicts, *[None] * (len(trials) - len(verdicts))], pa.bool_())
    trials = trials.set_column(_IMPROVED_COLUMN, trials.column_names[_IMPROVED_COLUMN], improved)
    write_table(trials, campaign.trials_file)
    for file in set(campaign.winner_files()) - configs.keys():  # of cases that it no longer has
        file.unlink()
    for file, config in configs.items():
        write_winner(file, lines, config)
    write_study(campaign, study)
    keep_look(campaign)
    return Conclusion(study, lines, tables, trials)


def _config(campaign: Campaign, design: Design, study: StudyRecord) -> dict[str, Any]:
    config = winner_config(design.plan, study.changes, study.test, campaign.folder, "tuned", study.deterministic)
    if study.start and study.start.changes and not study.start.has_won:
        changes = {name: change.tuned for name, change in study.start.changes.items()}
        config["variants"]["earlier"] = {"params": config["variants"]["defaults"]["params"] | changes}
    return config
