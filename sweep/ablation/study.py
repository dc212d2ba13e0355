"""A whole ablation: the rounds, the choice, the ladder and the held-out test."""

import json

from sweep.ablation.design.account import Account
from sweep.ablation.design.reading import Design
from sweep.ablation.screening.advising import (
    class_effects,
    expected_change,
    groups_of,
    growth_to_decide,
    in_doubt,
    part_effects,
)
from sweep.ablation.screening.choosing import choose
from sweep.ablation.screening.rounds import screen
from sweep.ablation.testing.held_out import LEAST_GROWTH, hold_test, reduced_solver, rounded_up
from sweep.ablation.testing.ladder import climb
from sweep.campaign.keys.runs import Setting
from sweep.verdict.ablation_record import SECOND, AblationRecord
from sweep.verdict.study_record import Change


def conduct(design: Design, account: Account) -> AblationRecord:
    knowledge = screen(design, account)
    order, ladder = climb(knowledge, account, choose(knowledge))
    kept = order.kept
    reduced = design.baseline
    claim = None
    if not kept.all():
        reduced = reduced_solver(knowledge, account, kept)
        claim = hold_test(design, account, reduced, knowledge.uses_second)
    differences = knowledge.differences(kept)
    effects = part_effects(knowledge, kept, differences)
    groups = groups_of(knowledge, kept, effects)
    growth = growth_to_decide(knowledge, kept, effects)
    if claim and claim.outcome == "worse":
        effects = in_doubt(effects)
    return AblationRecord(
        design=design.digest,
        solver=design.baseline.solver.name,
        measured=SECOND if knowledge.uses_second else design.measure.name,
        maximise=design.measure.is_maximised(design.baseline.solver.solver.maximise),
        margin=design.margin,
        equal_time=design.equal_time,
        parts=effects,
        groups=groups,
        classes=class_effects(knowledge, differences),
        ladder=ladder,
        changes=_changes(design.baseline, reduced),
        claim=claim,
        expected=expected_change(knowledge, kept),
        runs=account.spent,
        refused_runs=knowledge.refused_runs,
        other_failures=knowledge.other_failures,
        runs_to_decide=None if growth is None else rounded_up(max(growth, LEAST_GROWTH) * account.spent),
        unit="instance" if knowledge.is_by_instance else "seed",
        training=[instance.name for instance in design.training],
        test=[instance.name for instance in design.test],
    )


def _changes(whole: Setting, reduced: Setting) -> dict[str, Change]:
    before = json.loads(whole.params_json)
    after = json.loads(reduced.params_json)
    return {name: Change(before[name], value) for name, value in after.items() if value != before[name]}
