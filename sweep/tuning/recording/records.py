"""What a study has found, as its record."""

import json
import shlex
from collections.abc import Sequence
from typing import Any

from sweep.campaign.keys.runs import Setting
from sweep.programs.runners.solver import RunnerSolver
from sweep.store.campaigns import Campaign
from sweep.tuning.accounting.ledger import Ledger
from sweep.tuning.design.design import Design
from sweep.tuning.each_case import CaseFindings, JointFindings
from sweep.tuning.explaining.insights import at_edges
from sweep.tuning.explaining.ranges import best_ranges, scales
from sweep.tuning.racing.race import Race
from sweep.tuning.recording.trials import candidates_of
from sweep.tuning.study import Findings
from sweep.verdict.study_record import (
    FOR_ALL,
    CaseRecord,
    Cases,
    Change,
    HeldOutTest,
    Promotion,
    Start,
    StudyRecord,
    Tested,
    Trial,
)


def study_record(design: Design, ledger: Ledger, findings: Findings) -> StudyRecord:
    space = design.space
    winner = findings.winner
    shipped = findings.scaled or winner.setting
    solver = space.baseline.solver.solver
    earlier = design.earlier_winner
    is_single = earlier is not None and not earlier.classes
    start = {
        "changes": _changes(design, ledger.calibrated(earlier)) if earlier and is_single else {},
        "has_won": earlier is not None and earlier.digest == winner.setting.digest,
    }
    return StudyRecord(
        winner=winner.label,
        changes=_changes(design, shipped, list(space.changes(winner.values))),
        switches=shlex.join(solver.switches(shipped.params)) if isinstance(solver, RunnerSolver) else None,
        verdict=findings.test,
        trials=len(candidates_of(findings.race, winner)),
        out_of_time=findings.out_of_time,
        training_met=len(set(design.training) & ledger.met_by(winner.setting)),
        importance=findings.importance,
        edges=at_edges(space, winner.values),
        landscape=findings.landscape,
        operators=findings.operators,
        ablation=findings.ablation,
        inseparable=findings.inseparable,
        pareto=findings.pareto,
        start=_start(design, findings.against_earlier, **start),
        **_common(design, ledger, [findings.race]),
    )


def joint_record(campaign: Campaign, design: Design, ledger: Ledger, findings: JointFindings) -> StudyRecord:
    assert design.each
    files = [campaign.case_file(stem).name for stem in design.each.file_stems()]
    races = [case.lane.race for case in findings.cases]
    models = [model for race in races if (model := race.proposer.modeller.trusted)]
    cases = list(map(_case_record, findings.cases, files))
    for_all = findings.for_all
    return StudyRecord(
        winner=FOR_ALL,
        changes=_changes(design, design.space.setting(for_all), list(design.space.changes(for_all))),
        verdict=HeldOutTest(first_seed=findings.first_seed),
        trials=sum(len(candidates_of(case.lane.race, case.winner)) for case in findings.cases),
        out_of_time=findings.out_of_time,
        importance={},
        ablation=(),
        pareto=(),
        start=_start(design, {}),
        for_each=Cases(design.each.by, design.each.is_attribute, cases, scales(models[-1]) if models else {}),
        **_common(design, ledger, races),
    )


def _common(design: Design, ledger: Ledger, races: Sequence[Race]) -> dict[str, Any]:
    labelled = [(own.labelled, race) for own, race in zip(design.each_case, races, strict=True)]
    return {
        "average": design.average,
        "measured": design.measure.name,
        "maximise": design.maximise,
        "deterministic": design.options.deterministic,
        "design": design.digest,
        "runs": ledger.spent,
        "training": [instance.name for instance in design.training],
        "test": [instance.name for instance in design.test],
        "progress": [
            Trial(label(one.label), race.elites.distance(one), len(one.losses))
            for label, race in labelled
            for one in race.proposer.tried()
        ],
        "promotions": [
            Promotion(label(one.label), runs) for label, race in labelled for runs, one in race.elites.promotions
        ],
    }


def _changes(design: Design, setting: Setting, tuned: Sequence[str] | None = None) -> dict[str, Change]:
    """From the defaults: in the `tuned` parameters and the budget for equal time, or else in any."""
    own, defaults = (json.loads(one.params_json) for one in (setting, design.space.baseline))
    differing = list(setting.differences_from(design.space.baseline))
    if tuned is not None:
        differing = [name for name in own if name in tuned] + [name for name in differing if name == design.equal_time]
    return {name: Change(defaults[name], own[name]) for name in differing}


def _start(design: Design, tested: Tested, **more: Any) -> Start | None:
    if not (earlier := design.earlier):
        return None
    trained = None if earlier.trained is None else sorted(earlier.trained)
    return Start(earlier.name, trained, len(earlier.runs), altered=earlier.altered, tested=tested, **more)


def _case_record(found: CaseFindings, file: str) -> CaseRecord:
    design, ledger, race = found.lane
    assert design.each and design.case
    space = design.space
    winner = found.winner
    model = race.proposer.modeller.trusted
    is_solved = not all(one.has_only_failed for one in race.proposer.tried())
    return CaseRecord(
        name=design.case.name,
        file=file,
        value=None if design.each.is_attribute else json.loads(space.baseline.params_json)[design.each.by],
        bounds=design.case.bounds,
        winner=design.labelled(winner.label),
        changes=_changes(design, ledger.calibrated(winner.setting), list(space.changes(winner.values))),
        training=[instance.name for instance in design.training],
        test=[instance.name for instance in design.test],
        tested=found.tested,
        lost=found.lost,
        is_solved=is_solved,
        ranges=best_ranges(space, model, winner.values) if model and is_solved else {},
        edges=at_edges(space, winner.values),
    )
