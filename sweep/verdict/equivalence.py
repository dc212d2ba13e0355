"""Whether a change is known to be too small to matter."""

from dataclasses import replace

import numpy as np

from sweep.verdict.judging import EQUIVALENT, WORSE_PLAIN_MEAN, Evidence, Verdict
from sweep.verdict.sizes import per_cent_of, shows_per_cent
from sweep.verdict.statistics import FEWEST_UNITS, Interval, mean_interval


def change_in_per_cent(evidence: Evidence) -> Interval | None:
    """Of the loss. Where there are no ratios, or the plain mean counts, it is of the baseline's mean size."""
    if not len(evidence.plain):
        return None
    if shows_per_cent(evidence) and not evidence.without_ratio.any():
        return per_cent_of(evidence)
    return _plain_per_cent(evidence)


def _plain_per_cent(evidence: Evidence) -> Interval | None:
    size = float(np.abs(evidence.baseline_losses).mean())
    return (
        mean_interval(100 * evidence.plain / (size or 1), evidence.alpha) if size or not evidence.plain.any() else None
    )


def with_margin(verdict: Verdict, margin: float | None) -> Verdict:
    """Equivalent, if the whole interval lies within the margin, and nothing but the objective tells the two apart."""
    evidence = verdict.evidence
    if margin is None or len(evidence.plain) < FEWEST_UNITS or not _is_within(change_in_per_cent(evidence), margin):
        return verdict
    if any(evidence.fails_more(side) or evidence.loses_instances(side) for side in (-1, 1)):
        return verdict
    is_decided_by_second = verdict.leader and evidence.second[evidence.plain == 0].any()
    plain = _plain_per_cent(evidence)
    is_plain_beyond = WORSE_PLAIN_MEAN in verdict.objections and (plain is None or abs(plain.mean) > margin)
    if is_decided_by_second or is_plain_beyond:
        return verdict
    return replace(verdict, word=EQUIVALENT, leader=0, objections=())


def _is_within(change: Interval | None, margin: float) -> bool:
    if change is None or change.low is None or change.high is None:
        return False
    return -margin < change.low and change.high < margin
