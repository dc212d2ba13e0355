"""The tables of a study with `for_each`."""

from typing import Any

from sweep.messages.wording import counted
from sweep.reporting.tables.formats import Table
from sweep.reporting.tables.study import exactly
from sweep.reporting.wording.explaining import interval
from sweep.store.campaigns import DEFAULTS
from sweep.verdict.cases import CaseReview, JointReview
from sweep.verdict.study_record import EARLIER, FOR_ALL, BestRange, Cases, StudyRecord, is_shown_in_per_cent

_RANGES_NOTE = (
    "Estimated from the training runs, and not tested. "
    "Each parameter is moved alone from the case's winner, and its best value lies here in nine fits of ten. "
    "One that is idle there, or that constraints leave no room, is not estimated."
)


def case_tables(review: JointReview) -> list[Table]:
    """The tables that have rows."""
    study = review.study
    assert study.for_each
    note = f"The {study.measured} against the defaults, on held-out instances, with its 95% interval."
    tables = [
        Table("the-winners", "The winners", _winner_rows(study, study.for_each)),
        Table("each-winner-under-each-case", "Each winner under each case", _cross_rows(review), note),
        Table("best-ranges", "Best ranges", _range_rows(study.for_each), _RANGES_NOTE),
    ]
    return [table for table in tables if table.rows]


def sides_of(review: JointReview) -> dict[str, str]:
    """The tested settings other than the defaults, with their names in a table."""
    winners = {case.record.name: f"winner for {case.record.name}" for case in review.cases}
    tested = {side for case in review.cases for side in case.record.tested}
    return {side: name for side, name in (winners | {FOR_ALL: FOR_ALL, EARLIER: EARLIER}).items() if side in tested}


def is_in_per_cent(review: JointReview) -> bool:
    rows = [duel.held_out.paired for case in review.cases for duel in case.against_defaults.values()]
    return is_shown_in_per_cent(review.study.average, [row for row in rows if row.difference])


def _winner_rows(study: StudyRecord, each: Cases) -> list[dict[str, Any]]:
    columns = {case.name: case.changes for case in each.cases} | {FOR_ALL: study.changes}
    defaults = {name: change.default for changes in columns.values() for name, change in changes.items()}
    places = {name: place for place, name in enumerate(each.scales)}
    return [
        {"parameter": name, "default": "" if name == each.by else exactly(defaults[name])}
        | {title: exactly(changes[name].tuned) if name in changes else "" for title, changes in columns.items()}
        for name in sorted(defaults, key=lambda name: places.get(name, len(places)))
    ]


def _cross_rows(review: JointReview) -> list[dict[str, Any]]:
    in_per_cent = is_in_per_cent(review)
    return [
        {"setting": name} | {case.record.name: _cell(review.study, case, side, in_per_cent) for case in review.cases}
        for side, name in sides_of(review).items()
    ]


def _cell(study: StudyRecord, case: CaseReview, side: str, in_per_cent: bool) -> str:
    tested = case.record.tested
    if side not in tested:
        return "not legal here" if tested else "not tested"
    if not (duel := case.against_defaults.get(side)):
        return "the defaults" if tested[side] == tested[DEFAULTS] else "no solution"
    evidence = duel.held_out.verdict.evidence
    size = interval(duel.held_out.paired.size(in_per_cent), study.maximise, "%" if in_per_cent else "")
    failures = f"no solution in {evidence.failed[0]} of {counted(evidence.runs, 'run')}" if evidence.failed[0] else ""
    return "; ".join(filter(None, [size, failures]))


def _range_rows(each: Cases) -> list[dict[str, Any]]:
    return [
        {"parameter": name}
        | {case.name: _range(case.ranges.get(name), each.scales[name].is_list) for case in each.cases}
        for name in each.estimated
    ]


def _range(found: BestRange | None, is_list: bool) -> str:
    if found is None:
        return "not estimated"
    return (" or " if is_list else " to ").join(dict.fromkeys(map(exactly, found.values)))
