"""The verdicts of a study with `for_each`, in words."""

import math
from collections.abc import Sequence

from sweep.messages.wording import counted, listed, number
from sweep.reporting.wording.held_out import UNFINISHED, edge_lines, explained, exposure_lines, start_lines
from sweep.store.campaigns import Campaign
from sweep.verdict.cases import DIFFERS, ENOUGH, MOST_COST, ONE_WINNER, CaseReview, JointReview
from sweep.verdict.held_out import Duel
from sweep.verdict.judging import WORSE
from sweep.verdict.looks import exposure_of
from sweep.verdict.statistics import FEWEST_UNITS
from sweep.verdict.study_record import EARLIER, FOR_ALL, StudyRecord

_FOR_ALL = "the setting for all"


def joint_lines(campaign: Campaign, review: JointReview) -> list[str]:
    """Whether one setting is enough, then each case's winner, and then what limits the verdicts."""
    study = review.study
    if not review.is_complete:
        return [UNFINISHED]
    unsolved = [case.record.name for case in review.cases if not case.record.is_solved]
    failures = (
        [f"At {listed(unsolved)}, no setting found a solution in training, so nothing was tuned."] if unsolved else []
    )
    if not any(case.record.tested for case in review.cases):
        return [*failures, f"No evidence of improvement: {_why_untested(review)}."]
    return [
        *failures,
        *(_answer(review) if len(review.cases) > len(unsolved) + 1 else []),
        *(line for case in review.cases if case.record.is_solved for line in _case_lines(study, case)),
        *_scope(review.cases),
        *start_lines(study),
        *exposure_lines(exposure_of(campaign, study)),
    ]


def _why_untested(review: JointReview) -> str:
    if review.study.out_of_time:
        return "the time ran out before the held-out test. Give the study more"
    if any(case.record.changes for case in review.cases):
        return "the budget left no runs for the held-out test. Raise it"
    return "no candidate beat the defaults in training, in any case"


def _answer(review: JointReview) -> list[str]:
    study = review.study
    assert study.for_each
    by = study.for_each.by
    if study.for_each.answer == ONE_WINNER:
        return [f"The same setting won in every case, so the study has found no use for one that depends on {by}."]
    costs = [f"At {case.record.name}, {_cost(study, case)}" for case in review.cases if case.record.is_solved]
    if study.for_each.answer == DIFFERS:
        pairs = listed([f"{one} and {other}" for one, other in review.crossing], "and of")
        return [
            f"One setting is not enough: the best one depends on {by}. "
            f"On held-out instances, the winners of {pairs} each beat the other in their own case.",
            *costs,
        ]
    most = max(case.most_cost for case in review.cases)
    bound = f"costs at most {number(most)}% in any case" if most > 0 else "costs nothing in any case"
    if study.for_each.answer == ENOUGH:
        return [f"One setting is enough. On held-out instances, using it everywhere {bound}.", *costs]
    headline = f"No evidence that the best setting depends on {by}."
    if any(case.cost and case.cost.held_out.verdict.word == WORSE for case in review.cases):
        headline += " The one for all falls short below, but the runs do not rule out that another would serve for all."
    elif math.isfinite(most):
        headline += f" Using one everywhere {bound}."
    explanations = [explained(study, case.cost, _FOR_ALL, "the winner") for case in review.cases if case.cost]
    advice = sorted(filter(None, (explanation.advice(MOST_COST) for explanation in explanations)))
    return [headline, *costs, *(sentence for _, sentence in advice[-1:])]  # that of the case which needs most


def _cost(study: StudyRecord, case: CaseReview) -> str:
    if case.has_as_winner(FOR_ALL):
        return "the setting for all is the winner."
    if not case.cost:
        return "the setting for all could not be compared with the winner."
    return _duel(study, case.cost, _FOR_ALL, "the winner")


def _case_lines(study: StudyRecord, case: CaseReview) -> list[str]:
    record = case.record
    start = f"At {record.name}, "
    if case.gain:
        lines = [start + _duel(study, case.gain, "the winner", "the defaults")]
    else:
        lines = [start + ("the winner was not tested." if record.changes else "no candidate beat the defaults.")]
    if record.lost:
        lines[0] += f" But it finds no solution on {listed(record.lost)} in training, where the defaults find one."
    if case.against_earlier:
        lines.append(start + _duel(study, case.against_earlier, "the winner", f"the {EARLIER}"))
    elif case.has_as_winner(EARLIER):
        lines.append(f"{start}the {EARLIER} has won again.")
    return lines + [start + line[0].lower() + line[1:] for line in edge_lines(record.edges) if record.improved]


def _duel(study: StudyRecord, duel: Duel, own: str, other: str) -> str:
    """Sentences, of which the first has no capital."""
    explanation = explained(study, duel, own, other)
    return " ".join([f"{explanation.relation()}.", *explanation.sizes(), *explanation.cautions()])


def _scope(cases: Sequence[CaseReview]) -> list[str]:
    lines = []
    tested = [(case.record, len(case.record.tested.get(case.record.name, ()))) for case in cases]
    pairs = sorted({count for _, count in tested})
    runs = counted(pairs[0], "run") if len(pairs) == 1 else f"{pairs[0]:,} to {pairs[-1]:,} runs"
    lines.append(f"Each setting had {runs} in each case. The verdicts are corrected for the number of cases.")
    if few := [record.name for record, count in tested if min(count, len(record.test)) < FEWEST_UNITS]:
        lines.append(
            f"At {listed(few)}, the verdicts speak of the tested instances alone: "
            f"it takes {FEWEST_UNITS} to say anything of others."
        )
    if same := [record.name for record, _ in tested if list(record.test) == list(record.training)]:
        lines.append(f"At {listed(same)}, the one instance served for training too.")
    if any(count < len(record.test) for record, count in tested):
        lines.append("The budget did not reach every test instance. `sweep compare` on a winner's file runs them all.")
    return lines
