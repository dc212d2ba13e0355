"""Writing a study's files: its trials, its winner and, last, its record."""

import json
import math
import shlex
from dataclasses import replace
from typing import Any, NamedTuple

import pyarrow as pa

from sweep.campaign.equal_time import budget_of
from sweep.programs.runners.solver import RunnerSolver
from sweep.reporting.winner import winner_config, write_winner
from sweep.reporting.wording.held_out import verdict_lines
from sweep.store.campaigns import Campaign, members_table
from sweep.store.tables import hash_failures
from sweep.store.views import column_of, write_table
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.design.reading import Design
from sweep.tuning.explaining.insights import at_edges
from sweep.tuning.study import Findings
from sweep.verdict.held_out import review
from sweep.verdict.looks import keep_look
from sweep.verdict.results import load_results
from sweep.verdict.study_record import Change, Promotion, StudyRecord, Trial, write_study

_IMPROVED_COLUMN = 2  # by position, because its name gives way to a parameter's


class Conclusion(NamedTuple):
    study: StudyRecord
    lines: list[str]  # the verdict in words
    trials: pa.Table


def save_study(campaign: Campaign, design: Design, ledger: Ledger, findings: Findings) -> Conclusion:
    """Writes the files of a study that has just ended."""
    campaign.study_file.unlink(missing_ok=True)  # until all the others are written, it does not count as finished
    campaign.record(design.plan, members_table(ledger.members), kind="study")
    return conclude(campaign, design, _record(design, ledger, findings), _trials(design, findings))


def conclude(campaign: Campaign, design: Design, study: StudyRecord, trials: pa.Table) -> Conclusion:
    """Reaches the verdict from the stored runs, and writes the three files that state it."""
    results = load_results(campaign)
    stored = campaign.statuses()
    reviewed = review(results, replace(study, stored_runs=len(stored), failures=hash_failures(stored)))
    study = reviewed.study
    lines = verdict_lines(campaign, reviewed)
    improved = pa.array([study.improved, *[None] * (len(trials) - 1)], pa.bool_())
    trials = trials.set_column(_IMPROVED_COLUMN, trials.column_names[_IMPROVED_COLUMN], improved)
    write_table(trials, campaign.trials_file)
    config = winner_config(design.plan, study.changes, study.test, campaign.folder, "tuned", study.deterministic)
    write_winner(campaign, lines, config)
    write_study(campaign, study)
    keep_look(campaign)
    return Conclusion(study, lines, trials)


def _plain(design: Design, values: dict[str, Any]) -> dict[str, Any]:
    """These values as JSON holds them."""
    return {
        name: value for name, value in json.loads(design.space.setting(values).params_json).items() if name in values
    }


def _trials(design: Design, findings: Findings) -> pa.Table:
    race = findings.race
    winner = findings.winner
    promoted = {candidate: runs for runs, candidate in race.elites.promotions}
    scores = {candidate: race.elites.distance(candidate) for candidate in race.proposer.tried()}
    candidates = sorted(findings.candidates, key=lambda one: (one is not winner, scores.get(one, math.inf)))
    values = [_plain(design, candidate.values) for candidate in candidates]
    columns: dict[str, list[Any]] = {
        "trial": [candidate.label for candidate in candidates],
        "winner": [candidate is winner for candidate in candidates],
        "improved": [None] * len(candidates),  # until there is a verdict
        "score": [scores.get(candidate) for candidate in candidates],
        "race_runs": [len(candidate.losses) + len(candidate.screen_losses) for candidate in candidates],
        "promoted_at": [promoted.get(candidate) for candidate in candidates],
    }
    own = {(f"{name}_" if name in design.space.dimensions else name): column for name, column in columns.items()}
    params = {name: [row[name] for row in values] for name in design.space.dimensions}
    return pa.table({name: column_of(column) for name, column in (own | params).items()})


def _record(design: Design, ledger: Ledger, findings: Findings) -> StudyRecord:
    space = design.space
    race = findings.race
    winner = findings.winner
    defaults = _plain(design, space.defaults)
    changes = _plain(design, space.changes(winner.values))
    if findings.scaled and (budget := design.equal_time) and findings.scaled.digest != winner.setting.digest:
        defaults[budget] = budget_of(space.baseline, budget)
        changes[budget] = budget_of(findings.scaled, budget)
    solver = space.baseline.solver.solver
    return StudyRecord(
        winner=winner.label,
        changes={name: Change(defaults[name], value) for name, value in changes.items()},
        switches=shlex.join(solver.switches((findings.scaled or winner.setting).params))
        if isinstance(solver, RunnerSolver)
        else None,
        verdict=findings.test,
        average=design.average,
        measured=design.measure.name,
        maximise=design.maximise,
        deterministic=design.options.deterministic,
        design=design.digest,
        runs=ledger.spent,
        trials=len(findings.candidates),
        out_of_time=findings.out_of_time,
        training=[instance.name for instance in design.training],
        test=[instance.name for instance in design.test],
        training_met=len(set(design.training) & ledger.met_by(winner.setting)),
        importance=findings.importance,
        edges=at_edges(space, winner.values),
        landscape=findings.landscape,
        operators=findings.operators,
        ablation=findings.ablation,
        inseparable=findings.inseparable,
        pareto=findings.pareto,
        progress=[Trial(one.label, race.elites.distance(one), len(one.losses)) for one in race.proposer.tried()],
        promotions=[Promotion(one.label, runs) for runs, one in race.elites.promotions],
    )
