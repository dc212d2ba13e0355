"""Finding the groups of parts whose effects do not simply add up, such as twins, or parts that need each other."""

import itertools
import math

import numpy as np

from sweep.ablation.screening.model import Model, Observations, Term

_MOST_GROUPS = 12
_LARGEST_GROUP = 8
_BEAM = 10  # groups of each size that are extended by another part
_REWEIGHTINGS = 2
_TERM_COST = 6.0  # the fall in the squared residuals, in units of the noise, that any term must bring


def without_groups(seen: Observations) -> Model:
    return Model(seen, [(part,) for part in range(seen.on.shape[1])], np.ones(len(seen.scores)))


def fit(seen: Observations) -> Model:
    """The model with a term for each part, and for each group that the runs clearly show."""
    count = seen.on.shape[1]
    model = without_groups(seen)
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
    gain, group = max(_search(model, range(count)), _search(model, range(count, 2 * count)), key=lambda one: one[0])
    return group if gain > 0 else None


def _search(model: Model, conditions: range) -> tuple[float, Term]:
    """Among the groups of these conditions, which are the parts being off or their being on."""
    best: tuple[float, Term] = (0.0, ())
    count = len(conditions)
    groups: list[Term] = list(itertools.combinations(conditions, 2))
    for size in range(2, min(_LARGEST_GROUP, count) + 1):
        gains = model.gains_from(groups, _TERM_COST) - _TERM_COST - 2 * math.log(math.comb(count, size))
        leading = np.argsort(-gains, kind="stable")[:_BEAM]
        is_new_kind = size > 2 or conditions.start == 0  # for two parts, both being on says what both being off does
        if is_new_kind and gains[leading[0]] > best[0]:
            best = float(gains[leading[0]]), groups[leading[0]]
        # A group that has its term already may be the start of a larger one.
        known = [term for term in model.terms if len(term) == size and term[0] in conditions]
        starts = [*(groups[index] for index in leading), *known]
        groups = sorted({tuple(sorted({*start, one})) for start in starts for one in conditions if one not in start})
    return best
