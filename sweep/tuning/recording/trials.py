"""The table of a study's trials."""

import json
import math
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from sweep.store.views import column_of
from sweep.tuning.accounting.ledger import Candidate
from sweep.tuning.design.design import Design
from sweep.tuning.design.space import Values
from sweep.tuning.each_case import JointFindings
from sweep.tuning.racing.race import Race

Columns = dict[str, list[Any]]


def _plain(design: Design, values: Values) -> dict[str, Any]:
    """These values as JSON holds them."""
    params = json.loads(design.space.setting(values).params_json)
    return {name: value for name, value in params.items() if name in values}


def candidates_of(race: Race, winner: Candidate) -> list[Candidate]:
    return list(dict.fromkeys([*race.proposer.tried(), winner]))


def trial_columns(design: Design, race: Race, winner: Candidate) -> Columns:
    """The winner comes first, and then the others by their scores."""
    promoted = {candidate: runs for runs, candidate in race.elites.promotions}
    scores = {candidate: race.elites.distance(candidate) for candidate in race.proposer.tried()}
    candidates = sorted(candidates_of(race, winner), key=lambda one: (one is not winner, scores.get(one, math.inf)))
    held = design.case.held if design.case else {}
    values = [_plain(design, {**held, **candidate.values}) for candidate in candidates]
    columns: Columns = {
        "trial": [design.labelled(candidate.label) for candidate in candidates],
        "winner": [candidate is winner for candidate in candidates],
        "improved": [None] * len(candidates),  # until there is a verdict
        "score": [scores.get(candidate) for candidate in candidates],
        "race_runs": [len(candidate.losses) + len(candidate.screen_losses) for candidate in candidates],
        "promoted_at": [promoted.get(candidate) for candidate in candidates],
    }
    columns |= {"case": [design.case_name] * len(candidates)} if design.case else {}
    params = {name: [row[name] for row in values] for name in (*held, *design.space.dimensions)}
    return {(f"{name}_" if name in params else name): column for name, column in columns.items()} | params


def joint_trials(findings: JointFindings) -> pa.Table:
    """The winners of all cases come first."""
    parts = [trial_columns(case.lane.design, case.lane.race, case.winner) for case in findings.cases]
    winners = {name: [part[name][0] for part in parts] for name in parts[0]}
    return as_table({name: own + [cell for part in parts for cell in part[name][1:]] for name, own in winners.items()})


def as_table(columns: Mapping[str, list[Any]]) -> pa.Table:
    return pa.table({name: column_of(column) for name, column in columns.items()})
