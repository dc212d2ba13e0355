"""The order in which parts can go, and how many of them may."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.ablation.design.reading import Switches
from sweep.ablation.screening.classes import Difference
from sweep.ablation.screening.knowledge import Knowledge, is_clear
from sweep.ablation.screening.model import Estimates
from sweep.verdict.statistics import Floats

# What may be lost against the best set, as a share of the margin. The rest is left for the errors of the estimates.
_ALLOWED_LOSS = 0.5
_SPREADS = np.array([0, *2.0 ** np.arange(-1, 12)])  # that the parts' worths may have, in typical errors
_PRIOR_STEPS = 60
_IMAGINED_IDLE_PARTS = 1


class Order(NamedTuple):
    """Parts in the order in which they go. Those that the solver cannot do without are not listed."""

    parts: list[int]
    cut: int  # how many of them go
    total: int  # the number of all parts

    def without_first(self, gone: int) -> Switches:
        on = np.ones(self.total, bool)
        on[self.parts[:gone]] = False
        return on

    @property
    def kept(self) -> Switches:
        return self.without_first(self.cut)


def helps_a_class(difference: Difference | None, margin: float) -> bool:
    """Whether a part is clearly worth something on some instances, and more than the margin."""
    return difference is not None and difference.more.mean > max(difference.more.margin, margin)


def choose(knowledge: Knowledge) -> Order:
    """Takes out the part of least worth, again and again, until the expected loss against the best set is too large.

    Each worth is against the parts that are left, so the last of several that stand in for each other stays.
    """
    margin = knowledge.design.margin
    count = len(knowledge.design.parts)
    on = np.ones(count, bool)
    shrunk = _shrinking(knowledge.model.worths(on))
    first = knowledge.first and knowledge.first[0]
    shrunk_first = _shrinking(first.worths(on)) if first else shrunk
    for_a_class = [part for part, found in knowledge.differences(on).items() if helps_a_class(found, margin)]
    parts: list[int] = []
    losses = []
    while on.any():
        worths = knowledge.model.worths(on)
        expected = shrunk(worths)
        for useful in for_a_class:
            if worths.means[useful] > 0:
                expected[useful] = max(expected[useful], margin)
        if first:
            expected = _overruled(expected, first.worths(on), shrunk_first)
        signs = knowledge.failure_signs(on)
        expected = np.select([signs > 0, signs < 0], [np.inf, -np.inf], expected)
        ranked = [part for part in np.lexsort((worths.means, expected)).tolist() if on[part]]
        if (
            part := next((part for part in ranked if knowledge.is_legal(on & (np.arange(count) != part))), None)
        ) is None:
            break
        on[part] = False
        parts.append(part)
        losses.append(max(0.0, float(expected[part])))
    return Order(parts, int((np.cumsum(losses) <= _ALLOWED_LOSS * margin).sum()), count)


def _overruled(expected: Floats, first: Estimates, shrunk: Callable[[Estimates], Floats]) -> Floats:
    """A part that clearly changes the first objective stays or goes by that. Any other must be idle in both to go."""
    return np.where(is_clear(first), np.copysign(np.inf, first.means), np.maximum(expected, shrunk(first)))


def _shrinking(worths: Estimates) -> Callable[[Estimates], Floats]:
    """Learns how large the parts' worths tend to be, and returns what turns estimates into expected worths.

    Among many idle parts some look useful by luck, and their estimates would add up to a loss that is not there. The
    prior is a mixture of normal distributions around zero, as in Stephens (2017).
    """
    is_known = np.isfinite(worths.errors)
    variances = (_SPREADS * np.median(worths.errors[is_known])) ** 2 if is_known.any() else _SPREADS

    def memberships(means: Floats, errors: Floats, shares: Floats) -> Floats:
        totals = variances + errors[:, None] ** 2
        logarithms = np.log(shares) - (means[:, None] ** 2 / totals + np.log(totals)) / 2
        chances = np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        return chances / chances.sum(axis=1, keepdims=True)

    shares = np.ones(len(variances)) / len(variances)
    for _ in range(_PRIOR_STEPS):
        counts = memberships(worths.means[is_known], worths.errors[is_known], shares).sum(axis=0) + 1 / len(variances)
        counts[0] += _IMAGINED_IDLE_PARTS
        shares = counts / counts.sum()

    def shrunk(estimates: Estimates) -> Floats:
        known = np.isfinite(estimates.errors)
        means, errors = estimates.means[known], estimates.errors[known]
        expected = np.full(len(known), np.inf)  # a part stays while nothing is known of it
        factors = variances / (variances + errors[:, None] ** 2)
        expected[known] = means * (memberships(means, errors, shares) * factors).sum(axis=1)
        return expected

    return shrunk
