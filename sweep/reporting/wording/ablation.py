"""An ablation's findings in words."""

import math
from collections.abc import Iterator

from sweep.messages.wording import counted, listed, p_statement
from sweep.reporting.wording.explaining import interval, time_clause
from sweep.reporting.wording.held_out import exposure_lines
from sweep.store.campaigns import Campaign
from sweep.verdict.ablation_record import SECOND, AblationRecord, Claim, ClassEffect, Failing, Group
from sweep.verdict.looks import exposure_of
from sweep.verdict.statistics import FEWEST_UNITS, Interval

_FAILING: dict[Failing, str] = {
    "always without": "The reduced solver does not run without",
    "always with": "The reduced solver does not run with",
    "more without": "Runs fail more often without",
    "more with": "Runs fail more often with",
}
_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine")


def sentence(ablation: AblationRecord) -> str:
    """The one claim, which rests on the held-out test alone."""
    count = len(ablation.parts)
    kept = sum(effect.kept for effect in ablation.parts)
    if kept == count:
        more = f" About {ablation.runs_to_decide:,} runs would tell more." if ablation.runs_to_decide else ""
        return f"No part of {ablation.solver} was found that can go, so there was nothing to test.{more}"
    subject = f"With {kept or 'none'} of its {counted(count, 'part')}, {ablation.solver}"
    whole = "all of them" if count > 1 else "it"
    if (claim := ablation.claim) is None:
        return f"{subject} could not be tested, as no test instance has a solution."
    if claim.outcome == "fails more":
        own, other = claim.failed
        counts = f"in {own:,} against {other:,} of {counted(claim.runs, 'run')}"
        return f"{subject} fails more often than with {whole}: {counts} {_where(ablation, claim)}."
    change = claim.change
    time = time_clause(claim.timing, -1 if claim.outcome in ("better", "within margin") else 0) if claim.timing else ""
    equally, slower = ("", time) if time.startswith(",") else (time, "")
    if change is None or change.low is None or change.high is None or claim.outcome == "not shown":
        size = f": the {claim.measured} changes by {_change(ablation, change)}{equally}" if change else ""
        return (
            f"These runs cannot show that {ablation.solver} loses at most {ablation.margin:g}% with {kept or 'none'} "
            f"of its {counted(count, 'part')}{size}. {_cure(claim)}"
        )
    basis = f"({_where(ablation, claim)}; {_range(ablation, claim.measured, change)})"
    if claim.measured == SECOND:
        whole += f" in the {SECOND}"
    if claim.outcome == "within margin":
        loss = f"loses at most {_rounded_up(change.high)}%" if change.high > 0 else "loses nothing"
        return f"{subject} {loss} against {whole}{equally}{slower} {basis}."
    return f"{subject} is {_size(change.mean)}% {claim.outcome} than with {whole}{equally}{slower} {basis}."


def _size(per_cent: float) -> str:
    return f"{abs(per_cent):.1f}" if abs(per_cent) >= 1 else f"{abs(per_cent):.2g}"


def _signed(per_cent: float) -> str:
    return ("+" if per_cent > 0 else "-" if per_cent < 0 else "") + _size(per_cent)


def _rounded_up(per_cent: float) -> str:
    """To two digits, since a bound that is rounded down is no bound."""
    step = 10.0 ** (math.floor(math.log10(per_cent)) - 1)
    return f"{math.ceil(per_cent / step - 1e-9) * step:.6g}"


def _change(ablation: AblationRecord, change: Interval | None) -> str:
    return interval(change, ablation.maximise, "%", named=True)


def _range(ablation: AblationRecord, measured: str, change: Interval) -> str:
    sign = -1 if ablation.maximise else 1
    low, high = sorted(sign * (end or 0) for end in (change.low, change.high))
    return f"95% interval of the change in the {measured}: {_signed(low)}% to {_signed(high)}%"


def _where(ablation: AblationRecord, claim: Claim) -> str:
    if list(ablation.test) == list(ablation.training):
        return "on fresh seeds of the one instance"
    alone = " alone" if claim.unit == "run" else ""
    return f"on {counted(claim.instances, 'held-out instance')}{alone}"


def _cure(claim: Claim) -> str:
    if claim.instances_needed:
        return f"The instances differ too much for more runs: about {claim.instances_needed:,} held-out ones would."
    if claim.runs_needed:
        return f"A budget of about {claim.runs_needed:,} runs would, if it is true."
    return f"That takes at least {FEWEST_UNITS} runs that both solve."


def finding_lines(campaign: Campaign, ablation: AblationRecord) -> list[str]:
    """All that goes with the table of parts and with the closing sentence."""
    lines = [
        *map(_group, ablation.groups),
        *(_class(ablation, found) for found in ablation.classes),
        *_overruled(ablation),
        *_failures(ablation),
        *_doubts(ablation),
    ]
    if claim := ablation.claim:
        lines += [*_test(ablation, claim), *exposure_lines(exposure_of(campaign, ablation))]
    return lines


def _group(group: Group) -> str:
    members = [group.kept, *group.stand_ins]
    lines = []
    if group.stand_ins:
        count = _NUMBERS[len(members) - 2] if len(members) - 2 < len(_NUMBERS) else len(members)
        lines.append(f"One of these {count} is enough: {listed(members)}. The reduced solver keeps {group.kept}.")
    if group.poorer:
        others = listed(group.poorer, "or")
        lines.append(f"The solver also runs with {others} in the place of {group.kept}, but may then be worse.")
    return " ".join(lines)


def _class(ablation: AblationRecord, found: ClassEffect) -> str:
    more, less = found.changes
    first, second = found.classes
    helps, also_helps = ((change.low or 0) > 0 for change in found.changes)
    also_hurts, hurts = ((change.high or 0) < 0 for change in found.changes)
    if helps and hurts:
        claim = f"helps where {first}, and hurts where {second}"
    elif helps:
        claim = f"helps {'more' if also_helps else 'only'} where {first}"
    elif hurts:
        claim = f"hurts {'more' if also_hurts else 'only'} where {second}"
    else:
        claim = f"does more good where {first} than where {second}"
    return (
        f"{found.part} {claim} ({p_statement(found.p)}). Switching it off changes the {ablation.measured} by "
        f"{interval(more, ablation.maximise, '%')} where {first}, and by {interval(less, ablation.maximise, '%')} "
        f"where {second}."
    )


def _overruled(ablation: AblationRecord) -> Iterator[str]:
    if ablation.measured == SECOND:
        yield f"The first objective often ties, so the changes are those of the {SECOND}."
    for effect in ablation.parts:
        if effect.first:
            change = _change(ablation, effect.first)
            yield f"{effect.part} is {effect.advice} because switching it off changes the first objective by {change}."


def _failures(ablation: AblationRecord) -> Iterator[str]:
    for failing, words in _FAILING.items():
        if names := [effect.part for effect in ablation.parts if effect.failing == failing]:
            yield f"{words} {listed(names, 'or')}."
    if ablation.refused_runs:
        runs = counted(ablation.refused_runs, "run")
        yield f"{runs} had a set of parts on which the solver fails. Such sets were then avoided."
    if ablation.other_failures:
        runs = counted(ablation.other_failures, "run")
        yield f"{runs} failed on sets of parts that do not always fail. The changes rest on the runs that succeeded."


def _doubts(ablation: AblationRecord) -> Iterator[str]:
    undecided = sum(effect.advice == "undecided" for effect in ablation.parts)
    if undecided and ablation.runs_to_decide:
        which = "it" if undecided == 1 else "about half of them"
        parts = "1 part is" if undecided == 1 else f"{undecided} parts are"
        yield f"{parts} undecided. A budget of {ablation.runs_to_decide:,} runs would settle {which}."
    if ablation.unit == "seed":
        yield f"The effects speak of these training instances alone: it takes {FEWEST_UNITS} to say anything of others."
    timing = ablation.claim and ablation.claim.timing
    if timing and timing.slower and not ablation.equal_time:
        yield (
            "The effects take no account of time, so slow parts look better than they are. "
            "Name the parameter that sets a run's length, as in equal_time: iterations."
        )


def _is_unexpected(ablation: AblationRecord, claim: Claim) -> bool:
    """Whether the test's interval lies above the one that the parts' effects give, by more than the margin."""
    found, expected = claim.change, ablation.expected
    if not (found and expected) or found.low is None or expected.high is None or claim.measured != ablation.measured:
        return False
    return found.low > expected.high + (0 if claim.outcome == "worse" else ablation.margin)


def _test(ablation: AblationRecord, claim: Claim) -> Iterator[str]:
    wins, ties, losses = claim.tally
    yield (
        f"In the test, the reduced solver's wins/ties/losses are {wins}/{ties}/{losses} by {claim.unit} "
        f"({p_statement(claim.p)}), from {counted(claim.runs, 'run')} each on fresh seeds."
    )
    if any(claim.failed):
        own, other = claim.failed
        yield f"Of those, {own:,} failed with the reduced solver and {other:,} with the whole one."
    if claim.first:
        yield f"The first objective changes by {_change(ablation, claim.first)}, which is within the margin."
    if _is_unexpected(ablation, claim):
        yield (
            f"Warning: the parts' changes add up to {_change(ablation, ablation.expected)}, and the test found clearly "
            "worse. Some parts that have gone do more than their rows say, so a larger set may be better. "
            "Give more runs, or name fewer parts."
        )
    if claim.second:
        change = interval(claim.second, ablation.maximise, named=True)
        yield f"The second objective, which decides ties, changes by {change}."
    if ablation.equal_time and (budget := ablation.changes.get(ablation.equal_time)):
        yield f"For equal time, its {ablation.equal_time} is {budget.tuned:,.10g}, against {budget.default:,.10g}."
    if (timing := claim.timing) and timing.ratio and not timing.solved:
        yield f"A run of it takes {timing.ratio:#.3g} times as long."
        if timing.was_scaled and not timing.is_equal:
            yield "Warning: equal_time has not made these times equal, so none of the findings is at equal time."
