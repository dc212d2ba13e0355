"""Finding the groups of parts whose effects do not simply add up, such as those that stand in for each other."""

import itertools
import math

import numpy as np

from sweep.ablation.screening.model import Model, Observations, Term

_MOST_GROUPS = 12
_LARGEST_GROUP = 8
_BEAM = 10  # groups of each size that are extended by another part
_REWEIGHTINGS = 2
_TERM_COST = 6.0  # the fall in the squared residuals, in units of the noise, that any term must bring


def fit(seen: Observations) -> Model:
    """The model with a term for each part, and for each group that the runs clearly show."""
    count = seen.on.shape[1]
    model = Model(seen, [(part,) for part in range(count)], np.ones(len(seen.scores)))
    for _ in range(_MOST_GROUPS):
        model = _reweighted(seen, model)
        if not (group := _clearest_group(model, count)):
            return model
        model = Model(seen, [*model.terms, group], model.weights)
        # The new group may explain what an earlier one was taken for.
        earlier = zip(model.terms[count:-1], model.strengths()[count:-1], strict=True)
        if outdone := {term for term, strength in earlier if strength < _TERM_COST}:
            model = Model(seen, [term for term in model.terms if term not in outdone], model.weights)
    return _reweighted(seen, model)


def _reweighted(seen: Observations, model: Model) -> Model:
    for _ in range(_REWEIGHTINGS):
        model = Model(seen, model.terms, model.better_weights())
    return model


def _clearest_group(model: Model, count: int) -> Term | None:
    """The group that gains most beyond what the best of so many would by chance, if any does."""
    best: tuple[float, Term | None] = (0.0, None)
    groups: list[Term] = list(itertools.combinations(range(count), 2))
    for size in range(2, min(_LARGEST_GROUP, count) + 1):
        gains = model.gains_from(groups, _TERM_COST) - _TERM_COST - 2 * math.log(math.comb(count, size))
        leading = np.argsort(-gains, kind="stable")[:_BEAM]
        if gains[leading[0]] > best[0]:
            best = float(gains[leading[0]]), groups[leading[0]]
        # A group that has its term already may be the start of a larger one.
        starts = [*(groups[index] for index in leading), *(term for term in model.terms if len(term) == size)]
        groups = sorted(
            {tuple(sorted({*start, part})) for start in starts for part in range(count) if part not in start}
        )
    return best[1]
