"""A study's verdict in words."""

from collections.abc import Mapping

from sweep.messages.wording import counted, listed, p_statement
from sweep.reporting.wording.explaining import Explanation
from sweep.store.campaigns import Campaign
from sweep.verdict.held_out import Duel, Review
from sweep.verdict.judging import BETTER, MIXED, TOO_FEW, WORSE
from sweep.verdict.looks import Exposure, exposure_of
from sweep.verdict.statistics import FEWEST_UNITS
from sweep.verdict.study_record import EARLIER, StudyRecord

_NO_EVIDENCE = "No evidence of improvement"
_ADVICE = {BETTER: "", WORSE: " Keep the earlier one."}
UNFINISHED = "Unfinished: runs of the held-out test are missing from the store. `sweep tune` makes them again."


def verdict_lines(campaign: Campaign, review: Review) -> list[str]:
    """The headline, then the size of the change, and then what limits the verdict."""
    study = review.study
    held_out = review.held_out
    if not review.is_complete:
        return [UNFINISHED]
    if held_out is None or review.timing is None:
        return [f"{_NO_EVIDENCE}: {_why_untested(study)}.", *_against_earlier(review), *start_lines(study)]
    explanation = explained(study, Duel(held_out, review.timing), "the tuned setting", "the defaults")
    return [
        _headline(study, explanation),
        *explanation.sizes(),
        _counts(study, explanation),
        *explanation.remarks(),
        *([advice[1]] if (advice := explanation.advice()) else []),
        *_against_earlier(review),
        *start_lines(study),
        *_coverage_lines(study),
        *(edge_lines(study.edges) if study.improved else []),
        *_made_up_defaults(campaign),
        *exposure_lines(exposure_of(campaign, study)),
    ]


def explained(study: StudyRecord, duel: Duel, own: str, other: str) -> Explanation:
    held_out, timing = duel
    return Explanation(
        held_out.verdict, held_out.paired, timing, own, other, study.maximise, study.measured, held_out.unit
    )


def _why_untested(study: StudyRecord) -> str:
    if study.out_of_time:
        return "the time ran out before the held-out test. Give the study more"
    if study.changes:
        return "no test instance has a solution"
    if study.trials <= 1:
        return "no other setting could be tried. Loosen the constraints, or widen the space"
    return "no candidate beat the defaults in training"


def _where(study: StudyRecord) -> str:
    if list(study.test) != list(study.training):
        return "on held-out instances"
    return "on the training instance itself" if study.deterministic else "on fresh seeds of the training instance"


def _headline(study: StudyRecord, explanation: Explanation) -> str:
    test = study.verdict
    where = _where(study)
    verdict = explanation.verdict
    headline = f"{_NO_EVIDENCE} {where}"
    if study.improved:
        headline = f"The tuned setting is better than the defaults {where}"
        if verdict.leads_by_failures:
            headline += ", because it fails less often"
        headline += explanation.time_clause()
    elif verdict.word == BETTER:
        headline = f"{_NO_EVIDENCE}. The result is mixed: the tuned setting is ahead {where}, but fails in training"
    elif verdict.word == MIXED:
        headline += f". The result is mixed: {explanation.conflict()}"
    elif verdict.word == WORSE:
        headline += ". The tuned setting is worse than the defaults there"
    elif verdict.word == TOO_FEW:
        cure = "add test instances" if study.deterministic else "raise the budget or add test instances"
        headline += f". A test takes {FEWEST_UNITS} runs each, so {cure}"
    headline += "."
    if test.unit == "run":
        headline += (
            f" This speaks of the {counted(test.instances, 'tested instance')} alone: "
            f"it takes {FEWEST_UNITS} to say anything of others."
        )
    if test.lost:
        headline += f" The tuned setting finds no solution on {listed(test.lost)}, where the defaults find one."
    return headline


def _counts(study: StudyRecord, explanation: Explanation) -> str:
    verdict = explanation.verdict
    paired = explanation.paired
    return (
        f"Wins/ties/losses: {paired.better}/{paired.same}/{paired.worse} by {explanation.unit} "
        f"({p_statement(verdict.p)}), from {counted(verdict.evidence.runs, 'run')} each"
        f"{'' if study.deterministic else ' on fresh seeds'}."
    )


def _against_earlier(review: Review) -> list[str]:
    study = review.study
    if not study.start:
        return []
    if study.start.has_won:
        return [f"The {EARLIER} has won again: no other setting beat it in training."]
    if not (duel := review.against_earlier):
        return [f"The winner could not be compared with the {EARLIER}."]
    explanation = explained(study, duel, "the new winner", f"the {EARLIER}")
    advice = _ADVICE.get(explanation.verdict.word, " The runs give no reason to change.")
    where = _where(study)
    headline = f"{where[0].upper()}{where[1:]}, {explanation.relation()}.{advice}"
    return [headline, *explanation.sizes(), _counts(study, explanation), *explanation.remarks()]


def start_lines(study: StudyRecord) -> list[str]:
    if not (start := study.start):
        return []
    lines = []
    if start.altered:
        lines.append(
            f"Warning: the {EARLIER} could not keep its {listed(start.altered)}. It was tested with the held value, "
            "the default or the nearest there, and the original may be better than that."
        )
    if start.trained is None:
        return [
            *lines,
            f"The study started from {start.name}, whose training instances are not known. "
            f"If some of them are held out now, the test favours the {EARLIER} and what was made from it.",
        ]
    lines.append(f"The study started from {start.name}, and {counted(start.runs, 'earlier run')} guided the search.")
    if list(study.test) != list(study.training):
        lines[-1] += " No instance that it had trained on was held out."
    return lines


def _coverage_lines(study: StudyRecord) -> list[str]:
    lines = []
    if (pairs := study.verdict.pairs) is not None and pairs < len(study.test):
        lines.append(
            f"The budget reached only {pairs} of the {len(study.test)} test instances. "
            "`sweep compare` on the study's winner.yaml runs them all."
        )
    if study.improved and (met := study.training_met) is not None and met < len(study.training):
        lines.append(
            f"The winner was run on only {met} of the {len(study.training)} training instances, "
            "so it is not known to solve the others."
        )
    return lines


def _made_up_defaults(campaign: Campaign) -> list[str]:
    config = campaign.manifest()["config"]
    if not isinstance(config.get("solver"), dict) or not config["solver"].get("irace") or config.get("params"):
        return []
    return ["The scenario has no configurationsFile, so “the defaults” are made up: no user may ever have run them."]


def edge_lines(edges: Mapping[str, str]) -> list[str]:
    ends = {end: [name for name, own in edges.items() if own == end] for end in ("lower", "upper")}
    return [
        f"The winner has {listed(names)} at the {end} edge of the range. A wider range may hold a better value."
        for end, names in ends.items()
        if names
    ]


def exposure_lines(exposure: Exposure) -> list[str]:
    if exposure.looks > 1:
        lines = [
            f"These test instances have been looked at {exposure.looks} times by studies in this store, this one "
            "included. Each look is another chance of a lucky verdict, so confirm the winner on new instances."
        ]
    else:
        lines = ["These test instances have been looked at once: no other study in this store has tested on them."]
    if exposure.trained_by:
        lines.append(f"Warning: some of them were training instances of {_named(exposure.trained_by)}.")
    if exposure.used_by:
        lines.append(
            f"Some or all of them are also among the instances of {_named(exposure.used_by)}. "
            "If you chose settings by those results, the test is not independent of them."
        )
    return lines


def _named(campaigns: list[str]) -> str:
    return listed([f"“{name}”" for name in campaigns])
