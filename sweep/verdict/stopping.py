"""How far a comparison that stops early has come. That follows from its runs alone, so it resumes as it began."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sweep.campaign.rounds import early_looks
from sweep.verdict.judging import WORSE, Verdict
from sweep.verdict.results import MISSING, Results
from sweep.verdict.sequential import early_verdict

Pair = tuple[int, int]  # an arm and its baseline


@dataclass
class Course:
    slots: int  # in all
    has_early_looks: bool
    settled: dict[Pair, tuple[Verdict, int]] = field(default_factory=dict)  # each with the slots that it took
    ends: dict[int, int] = field(default_factory=dict)  # the slots of the arms that have stopped early
    awaited: int | None = None  # the slots of the look whose runs are not all there


def follow(results: Results, pairs: Sequence[Pair], margin: float | None) -> Course:
    """Without `pairs`, as among very many settings, those stop that are clearly behind the one in the lead."""
    rounds = results.manifest["rounds"]
    count = len(rounds["instances"])
    looks = early_looks(count, rounds["seeds"])
    course = Course(count * rounds["seeds"], bool(looks))
    runs = results.runs
    first_missing = runs["slot"].where(runs["status"] == MISSING).groupby(runs["arm"]).min().fillna(course.slots)
    if results.manifest["compare"]["by"]:  # each group that is asked for needs all its instances
        looks = {look: weight for look, weight in looks.items() if look >= count}
    for look, weight in [*looks.items(), (course.slots, 0)]:
        going = [arm for arm in range(len(results.arms)) if arm not in course.ends]
        if (first_missing[going] < look).any():
            course.awaited = look
            break
        undecided = (
            [pair for pair in pairs if pair not in course.settled] if pairs else _against_leader(runs, going, look)
        )
        for pair in undecided if weight else ():
            evidence = results.evidence_of(*up_to(results, pair, look))
            verdict = early_verdict(evidence, weight, len(pairs) or len(results.arms), margin, look >= count, not pairs)
            if verdict and (pairs or verdict.word == WORSE):
                course.settled[pair] = verdict, look
        still_needed = {arm for pair in undecided if pair not in course.settled for arm in pair}
        course.ends |= {arm: look for arm in going if arm not in still_needed and weight}
    return course


def up_to(results: Results, pair: Pair, look: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two arms' runs side by side, as far as a look."""
    own, other = results.side_by_side(*pair)
    is_seen = np.maximum(own["slot"].to_numpy(), other["slot"].to_numpy()) < look
    return own[is_seen], other[is_seen]


def _against_leader(runs: pd.DataFrame, arms: Sequence[int], look: int) -> list[Pair]:
    seen = runs[runs["arm"].isin(arms) & (runs["slot"] < look)]
    ranks = seen.groupby("slot")["loss"].rank().groupby(seen["arm"]).mean()
    return [(arm, int(ranks.idxmin())) for arm in arms if arm != ranks.idxmin()] if len(ranks) else []
