"""The sentences that follow a verdict, for a comparison and for a study alike."""

import math
from dataclasses import dataclass

import numpy as np

from sweep.messages.wording import counted, number
from sweep.verdict.equivalence import change_in_per_cent
from sweep.verdict.judging import (
    BETTER,
    FAILS_MORE,
    LEAVES_UNSOLVED,
    LOSES_MORE,
    MIXED,
    SAME,
    TOO_FEW,
    WORSE,
    WORSE_ON_AVERAGE,
    WORSE_PLAIN_MEAN,
    Verdict,
)
from sweep.verdict.sizes import Paired, failure_blindness, quality_blindness, shows_per_cent
from sweep.verdict.statistics import ALPHA, FEWEST_UNITS, Interval, side_of_mean
from sweep.verdict.timing import Timing

_OBJECTIONS = {
    FAILS_MORE: "fails more often",
    LEAVES_UNSOLVED: "never solves an instance that the other does",
    LOSES_MORE: "is behind in quality",
    WORSE_ON_AVERAGE: "is worse on average",
    WORSE_PLAIN_MEAN: "has the worse plain mean",
}
_HOPELESS = 100  # times as many instances
_SINGULAR = {"the defaults": "the default setting"}


@dataclass(frozen=True)
class Explanation:
    verdict: Verdict
    paired: Paired
    timing: Timing
    own: str  # the two sides, as they are named in the middle of a sentence
    baseline: str
    maximise: bool
    measured: str
    unit: str = "instance"

    def conflict(self) -> str:
        """Why the verdict is mixed, as a clause."""
        verdict = self.verdict
        if not verdict.objections:
            return "which is ahead depends on the kind of average"
        leader = self.own if verdict.leader < 0 else self.baseline
        leader = _SINGULAR.get(leader, leader)
        if verdict.leads_by_failures:
            lead = "fails less often"
        elif side_of_mean(np.sign(verdict.evidence.scores[verdict.evidence.solved])) == verdict.leader:
            lead = f"is ahead on most {self.unit}s"
        else:
            lead = "gains more than it loses"
        objections = [_OBJECTIONS[objection] for objection in verdict.objections]
        if WORSE_ON_AVERAGE in verdict.objections:  # which says enough of quality
            implied = _OBJECTIONS[WORSE_PLAIN_MEAN], _OBJECTIONS[LOSES_MORE]
            objections = [objection for objection in objections if objection not in implied]
        return f"{leader} {lead}, but {' and '.join(objections)}"

    def relation(self) -> str:
        """The verdict as a clause that names both sides."""
        verdict = self.verdict
        if verdict.word == MIXED:
            return f"the result against {self.baseline} is mixed: {self.conflict()}"
        if verdict.word == TOO_FEW:
            return f"{self.own} had too few runs to be tested against {self.baseline}"
        if verdict.word == SAME:
            return f"{self.own} is not clearly different from {self.baseline}"
        often = "less" if verdict.word == BETTER else "more"
        reason = f", because it fails {often} often" if verdict.leads_by_failures else ""
        return f"{self.own} is {verdict.word} than {self.baseline}{reason}{self.time_clause()}"

    def time_clause(self) -> str:
        """What the first sentence of a verdict says of the time."""
        leader = self.verdict.leader if self.verdict.word in (BETTER, WORSE) else 0
        return time_clause(self.timing, leader, self.baseline if leader > 0 else "")

    def sizes(self) -> list[str]:
        return [*self._change(), *self._scope(), *self._second()]

    def remarks(self) -> list[str]:
        return [*self._failures(), *self._unsolved(), *self._blindness(), *self._time()]

    def cautions(self) -> list[str]:
        """Those of the remarks that bear on the verdict."""
        return [*self._failures(), *self._unsolved(), *self._time()]

    def _interval(self, found: Interval | None, unit: str = "") -> str:
        return interval(found, self.maximise, unit, named=True)

    def _change(self) -> list[str]:
        evidence = self.verdict.evidence
        paired = self.paired
        if paired.difference is None:
            return ["No run was solved by both, so their objectives cannot be compared."]
        per_cent = self._interval(paired.per_cent, "%")
        plain = self._interval(paired.difference)
        is_relative = shows_per_cent(evidence)
        if is_relative:
            lines = [f"The {self.measured} changes by {per_cent}."]
        else:
            lines = [f"The mean {self.measured} changes by {plain}."]
        are_opposed = side_of_mean(evidence.plain) * side_of_mean(evidence.relative) < 0
        is_objection = WORSE_PLAIN_MEAN in self.verdict.objections
        if are_opposed and (evidence.averages_disagree or evidence.is_plain_change_large or is_objection):
            if is_relative:
                other = f"the plain mean, in which large {self.unit}s weigh more, changes by {plain}"
            else:
                other = f"with every {self.unit} counting alike, it " + (
                    f"changes by {per_cent}" if per_cent else "moves the other way"
                )
            lines.append(f"The two averages disagree: {other}. The key `average` chooses between them.")
        elif is_relative and evidence.baseline_losses.min() < 0 < evidence.baseline_losses.max():
            lines.append(f"Objectives have both signs, which makes a per cent unsteady. Their mean changes by {plain}.")
        elif is_relative and (evidence.without_ratio.any() or is_objection):
            lines.append(f"The plain mean changes by {plain}.")
        shown = paired.size(is_relative)
        is_clear = self.verdict.word in (BETTER, WORSE) and not self.verdict.leads_by_failures
        if is_clear and shown and (shown.low or 0) < 0 < (shown.high or 0):
            lines.append("The direction is clear, but the size of the change is uncertain.")
        return lines

    def _scope(self) -> list[str]:
        evidence = self.verdict.evidence
        lines = []
        solved = int(evidence.solved.sum())
        if 0 < solved < evidence.units:
            lines.append(f"That rests on only {counted(solved, self.unit)} of {evidence.units}, which both solved.")
        if evidence.average == "relative" and (count := int(evidence.without_ratio.sum())):
            left_out = " and is not in the per cent" if shows_per_cent(evidence) else ""
            lines.append(
                f"On {counted(count, self.unit)} the {self.measured} moves to, from or across zero. "
                f"Such a change counts as tenfold in the verdict{left_out}."
            )
        return lines

    def _second(self) -> list[str]:
        if self.paired.second is None:
            return []
        return [f"The second objective, which decides ties, changes by {self._interval(self.paired.second)}."]

    def _failures(self) -> list[str]:
        evidence = self.verdict.evidence
        if not any(evidence.failed):
            return []
        own, baseline = evidence.failed
        counts = f"Of {counted(evidence.runs, 'run')} each, {own:,} failed with {self.own} and {baseline:,} with "
        if own == baseline or evidence.p is None:
            return [f"{counts}{self.baseline}."]
        if evidence.failures.p <= ALPHA:
            return [f"{counts}{self.baseline}, which is a clear difference."]
        differing = counted(int((evidence.failure_change != 0).sum()), self.unit)
        return [f"{counts}{self.baseline}. That rests on {differing}, and may be chance."]

    def _unsolved(self) -> list[str]:
        sole_solver = self.verdict.evidence.sole_solver
        counts = {name: int((sole_solver == side).sum()) for name, side in ((self.own, -1), (self.baseline, 1))}
        lines = [
            f"{counted(count, self.unit)} had a solution only with {name}." for name, count in counts.items() if count
        ]
        return lines if self.unit == "instance" else []

    def _blindness(self) -> list[str]:
        evidence = self.verdict.evidence
        if self.verdict.word != SAME:
            return []
        if found := quality_blindness(self.verdict):
            if found.missed is None:
                among = "" if self.verdict.alpha > ALPHA / 2 else " among so many comparisons"
                return [
                    f"Too few {self.unit}s differ for any result to be clear{among}, so a change of any size could "
                    "have been missed."
                ]
            return [f"A true change of up to about {number(found.missed)}{self._per_cent} could have been missed."]
        if (solved := int(evidence.solved.sum())) < FEWEST_UNITS:
            needed = counted(FEWEST_UNITS - solved, f"more {self.unit}")
            return [f"A change of any size could have been missed. A test takes at least {needed} that both solve."]
        share = 1 - ALPHA ** (1 / solved)
        return [f"They may still differ on up to {share:.0%} of similar {self.unit}s, which could have been missed."]

    @property
    def _per_cent(self) -> str:
        return "%" if shows_per_cent(self.verdict.evidence) else ""

    def advice(self, margin: float | None = None) -> tuple[float, str] | None:
        """How many more units would settle a verdict that is open, and a sentence on that."""
        evidence = self.verdict.evidence
        if self.verdict.word != SAME:
            return None
        options: list[tuple[float, str]] = []
        if found := quality_blindness(self.verdict):
            seen = f"whether there is a change of the measured {number(found.sought)}{self._per_cent}"
            options.append((found.more_units, "it" if found.missed is None else seen))
        if found := failure_blindness(self.verdict):
            options.append((found.more_units, "whether one fails more often"))
        if margin and (change := change_in_per_cent(evidence)) and change.low is not None and change.high is not None:
            room = margin - abs(change.mean)
            widths = (change.high - change.low) / 2 / room if room > 0 else _HOPELESS
            more = math.ceil(evidence.units * max(widths**2 - 1, 1 / evidence.units))
            options.append((more, f"whether the change is within the margin of {number(margin)}%"))
        if not options:
            return None
        count, question = min(options)
        if count > _HOPELESS * evidence.units:
            return (
                count,
                f"No likely number of {self.unit}s would settle {self.own} against {self.baseline}.",
            )
        more_units = counted(int(count), f"more {self.unit}")
        return count, f"About {more_units} would settle {question}, for {self.own} against {self.baseline}."

    def _time(self) -> list[str]:
        timing = self.timing
        lines = []
        if timing.solved:
            own, baseline = timing.solved
            runs = counted(self.verdict.evidence.runs, "run")
            lines.append(
                f"Of {runs} each, {own:,} finished in time with {self.own} and {baseline:,} with {self.baseline}."
            )
        elif timing.ratio is not None:
            ratio = _factor(timing.ratio)
            evidence = self.verdict.evidence
            run = "Where both find a solution, a run" if any(evidence.failed) and evidence.solved.any() else "A run"
            lines.append(f"{run} takes {ratio} times as long with {self.own} as with {self.baseline}.")
        if timing.was_scaled and not timing.is_equal and timing.slower:
            lines.append(
                "Warning: equal_time has not made these times equal. Its parameter may not govern most of a run's "
                "time, or the machine has changed its speed since the calibration."
            )
        places = {
            "at different times, by different commands": timing.other_times,
            "on different hosts": timing.other_hosts,
        }
        if apart := " and ".join(place for place, holds in places.items() if holds):
            cure = "together in a new store" if timing.other_times else "on machines of one kind"
            kind = "timed" if timing.solved else "time-limited"
            lines.append(
                f"Warning: these runs are {kind} and were made {apart}, so the speed of the machine may have "
                f"decided this. To be sure, run both {cure}."
            )
        elif timing.ratio_apart and timing.ratio is not None and not timing.solved:
            lines.append(
                "Warning: these runs were made at different times, by different commands, so the speed of the "
                "machine may have decided that ratio. To be sure, run both together in a new store."
            )
        return lines


def interval(found: Interval | None, maximise: bool, unit: str = "", named: bool = False) -> str:
    """A change of loss, told as the change of the objective."""
    if found is None:
        return ""
    sign = -1 if maximise else 1
    text = number(sign * found.mean, True) + unit
    if found.low is None or found.high is None:
        return text
    low, high = sorted((sign * found.low, sign * found.high))
    name = "95% interval: " if named else ""
    return f"{text} ({name}{number(low, True)}{unit} to {number(high, True)}{unit})"


def time_clause(timing: Timing, leader: int, subject: str = "") -> str:
    """Continues a claim that one side is better. Without a `subject`, that side is the subject of the claim."""
    if timing.is_equal:
        return " at equal time"
    if not leader or timing.slower != leader or not timing.ratio:
        return ""
    ratio = timing.ratio if leader < 0 else 1 / timing.ratio
    return f", but {subject or 'it'} takes {_factor(ratio)} times as long"


def _factor(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:#.3g}"
