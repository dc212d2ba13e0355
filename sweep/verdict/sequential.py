"""Verdicts on a growing sample. The chance of error is shared out among the looks, so that all together have 5%."""

from collections.abc import Sequence
from dataclasses import replace

from sweep.verdict.equivalence import change_in_per_cent, with_margin
from sweep.verdict.judging import BETTER, EQUIVALENT, WORSE, Evidence, Verdict, judge
from sweep.verdict.statistics import ALPHA

_EARLY_SHARE = 0.2  # of that chance; the last look keeps the rest, and so nearly the power of a single one
_FEWEST_FOR_EQUIVALENCE = 20  # instances, unless there are no more; a few may all tie by luck


def early_verdict(
    evidence: Evidence,
    weight: float,
    family: int,
    margin: float | None,
    has_all_instances: bool,
    is_sharp: bool = False,
) -> Verdict | None:
    """The verdict, if it is settled at this look.

    Args:
        evidence: From the runs so far. Its intervals are widened to hold at this look.
        weight: This look's share of the early looks' chance of error.
        family: The number of comparisons.
        margin: The change that counts as none, in per cent.
        has_all_instances: Whether later looks add only seeds.
        is_sharp: As for `judge`.
    """
    share = _EARLY_SHARE * weight
    evidence.alpha = ALPHA * share
    (usual,) = judge([evidence], (1 - _EARLY_SHARE) / family, is_sharp=is_sharp and has_all_instances)
    if usual.p is None:
        return None
    if with_margin(usual, margin).word == EQUIVALENT:
        return with_margin(usual, margin) if has_all_instances or evidence.units >= _FEWEST_FOR_EQUIVALENCE else None
    p = (evidence.sharp_p if has_all_instances else evidence.p) or 0
    if usual.word not in (BETTER, WORSE) or p * family > ALPHA * share:
        return None
    change = change_in_per_cent(evidence)
    may_be_equivalent = margin is not None and change and abs(change.mean) < margin and not usual.leads_by_failures
    return None if may_be_equivalent else replace(usual, p=max(usual.p, p * family / share))


def last_verdicts(
    comparisons: Sequence[Evidence], unrefuted: int, margin: float | None, has_looked: bool
) -> list[Verdict]:
    """On the whole sample. `unrefuted` counts the others that have stopped without a difference."""
    share = 1 - _EARLY_SHARE * has_looked
    for evidence in comparisons:
        evidence.alpha = ALPHA * share
    return [with_margin(verdict, margin) for verdict in judge(comparisons, share, unrefuted)]
