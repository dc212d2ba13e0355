"""The ladder: the solver with fewer and fewer of its parts, side by side on training instances.

It shows quality against the number of parts. It also guards against the model, since no random set need have been very
like the chosen one: if that clearly loses more than the margin against a larger set, or fails, fewer parts go.
"""

import itertools
import math
import random

import numpy as np
from numpy.typing import NDArray

from sweep.ablation.design.account import LADDER, Account
from sweep.ablation.screening.choosing import Order
from sweep.ablation.screening.knowledge import Knowledge, log_times_of
from sweep.ablation.screening.scale import Scale, scored
from sweep.messages.wording import counted
from sweep.verdict.ablation_record import Rung
from sweep.verdict.statistics import Floats, Interval, mean_interval

_BEFORE_THE_CUT = (0, 0.5, 0.8, 1)  # the shares of the parts that go, that are gone at each rung
_BEYOND_THE_CUT = (1 / 3, 2 / 3)  # the same, of the parts that stay
_FEWEST_PAIRS = 2
_MOST_CHARGED = math.log(1.5)  # a set that stays far faster than the whole may have no use for the rest of its time
_MANY_FAILURES = 0.25  # as a share of the pairs, where a larger set succeeds


def climb(knowledge: Knowledge, account: Account, order: Order) -> tuple[Order, list[Rung]]:
    """Returns the order with the cut that the runs bear out, and the rungs."""
    design = knowledge.design
    allowed = account.allowance(LADDER)
    staying = len(order.parts) - order.cut
    cuts = {round(share * order.cut) for share in _BEFORE_THE_CUT}
    cuts |= {order.cut + math.ceil(share * staying) for share in _BEYOND_THE_CUT}
    rungs = sorted(cuts if allowed >= _FEWEST_PAIRS * len(cuts) else {0, order.cut})
    if len(rungs) < 2:
        return order, []
    sets = [order.without_first(cut) for cut in rungs]
    settings = [design.setting(on, knowledge.budget_factor(on)) for on in sets]
    pairs = list(itertools.islice(design.pairs(design.training, LADDER), max(_FEWEST_PAIRS, allowed // len(rungs))))
    rng = random.Random(design.options.seed)
    places = [(row, column) for row in range(len(pairs)) for column in rng.sample(range(len(rungs)), len(rungs))]
    finished = account.make(
        [(counted(int(sets[column].sum()), "part"), settings[column].run(*pairs[row])) for row, column in places]
    )

    losses = np.array([account.loss(one) for one in finished], float)
    is_solved = np.isfinite(losses[:, int(knowledge.uses_second)])
    rows, columns = np.array(places)[is_solved].reshape(-1, 2).T
    instances = np.unique([instance.name for instance, _ in pairs], return_inverse=True)[1]
    units = instances if knowledge.is_by_instance else np.arange(len(pairs))

    def as_table(values: Floats) -> Floats:
        table = np.full((len(pairs), len(rungs)), np.nan)
        table[rows, columns] = values
        return table

    times = as_table(log_times_of(design, list(itertools.compress(finished, is_solved))))
    charged = np.clip(np.nan_to_num(times - times[:, :1]), -_MOST_CHARGED, _MOST_CHARGED)
    solved, scale = scored(losses[is_solved, int(knowledge.uses_second)], instances[rows], design.average)
    scores = as_table(solved) + max(0, knowledge.model.price) * charged
    solved, first_scale = scored(losses[is_solved, 0], instances[rows], design.average)
    firsts = as_table(solved) if knowledge.first else np.zeros_like(scores)

    def loses(own: int, larger: int) -> bool:
        first = _change(firsts[:, own], firsts[:, larger], units, first_scale)
        if first and (first.high or 0) < 0:  # a gain in the first objective makes up for any loss in the second
            return _fails_more(scores[:, own], scores[:, larger])
        change = _change(scores[:, own], scores[:, larger], units, scale)
        is_worse = any(one and (one.low or 0) > design.margin for one in (first, change))
        return is_worse or _fails_more(scores[:, own], scores[:, larger])

    chosen = rungs.index(order.cut)
    while any(loses(chosen, larger) for larger in range(chosen)):
        chosen -= 1
    is_solvable = np.isfinite(scores).any(axis=1)
    found = [
        Rung(int(on.sum()), _change(own, scores[:, 0], units, scale), int(np.isnan(own[is_solvable]).sum()), len(own))
        for on, own in zip(sets, scores.T, strict=True)
    ]
    return order._replace(cut=rungs[chosen]), found


def _fails_more(own: Floats, larger: Floats) -> bool:
    return bool(np.isnan(own).sum() - np.isnan(larger).sum() >= max(_FEWEST_PAIRS, _MANY_FAILURES * len(own)))


def _change(own: Floats, other: Floats, units: NDArray[np.int_], scale: Scale) -> Interval | None:
    """Over the pairs that both solved, with an interval across the units."""
    both = np.isfinite(own) & np.isfinite(other)
    if not both.any():
        return None
    positions = np.unique(units[both], return_inverse=True)[1]
    found = mean_interval(np.bincount(positions, (own - other)[both]) / np.bincount(positions))
    low, high = (None if end is None else scale.per_cent(end) for end in (found.low, found.high))
    return Interval(scale.per_cent(found.mean), low, high)
