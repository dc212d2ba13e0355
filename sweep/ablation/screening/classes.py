"""Whether a part's effect differs between two classes of instances."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from sweep.verdict.statistics import ALPHA, Floats, evenly_spaced

_FEWEST_IN_A_CLASS = 3  # instances
_MOST_CUTS = 15  # of one attribute
_LEAST_ERROR = 1e-6


class Cut(NamedTuple):
    """Two classes. An instance that lacks the attribute is in neither."""

    names: tuple[str, str]
    members: tuple[NDArray[np.bool_], NDArray[np.bool_]]


class ClassMean(NamedTuple):
    name: str
    mean: float
    margin: float  # half of the width of its 95% interval


class Difference(NamedTuple):
    more: ClassMean  # where the part is worth more
    less: ClassMean
    p: float


def cuts_of(attributes: Sequence[Mapping[str, float | str]]) -> list[Cut]:
    """The distinct ways to split these instances by one attribute: at a number, or into one value and the rest."""
    distinct: dict[frozenset[bytes], Cut] = {}
    for name in dict.fromkeys(name for own in attributes for name in own):
        values = [None if (value := own.get(name)) != value else value for own in attributes]  # NaN counts as absent
        cuts = [cut for cut in _cuts_by(name, values) if min(side.sum() for side in cut.members) >= _FEWEST_IN_A_CLASS]
        for index in evenly_spaced(len(cuts), _MOST_CUTS):
            distinct.setdefault(frozenset(side.tobytes() for side in cuts[index].members), cuts[index])
    return list(distinct.values())


def _cuts_by(name: str, values: Sequence[float | str | None]) -> Iterator[Cut]:
    is_known = np.array([value is not None for value in values])
    known = [value for value in values if value is not None]
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in known):
        numbers = np.array(values, float)
        for least in np.unique(numbers[is_known])[1:]:
            yield Cut((f"{name} ≥ {least:.10g}", f"{name} < {least:.10g}"), (numbers >= least, numbers < least))
        return
    levels = sorted({str(value) for value in known})
    for level in levels:
        has_it = is_known & np.array([str(value) == level for value in values])
        other = next(one for one in levels if one != level) if len(levels) == 2 else f"not {level}"
        yield Cut((f"{name} is {level}", f"{name} is {other}"), (has_it, is_known & ~has_it))


def differences_by_class(worths: Floats, weights: Floats, cuts: Sequence[Cut]) -> dict[int, Difference]:
    """For each part that has one, its clearest difference. The arrays are by instance and part.

    Bonferroni's correction covers all the parts and cuts, so that any false one is as rare as a single test's.
    """
    found = {}
    for part in range(worths.shape[1]):
        tested = [one for cut in cuts if (one := _difference(worths[:, part], weights[:, part], cut))]
        if best := min(tested, key=lambda one: one.p, default=None):
            p = best.p * len(cuts) * worths.shape[1]
            if p <= ALPHA:
                found[part] = best._replace(p=p)
    return found


def _difference(worths: Floats, weights: Floats, cut: Cut) -> Difference | None:
    sides = [members & (weights > 1e-9) for members in cut.members]
    if min(side.sum() for side in sides) < _FEWEST_IN_A_CLASS:
        return None
    totals = [float(weights[side].sum()) for side in sides]
    means = [float(np.average(worths[side], weights=weights[side])) for side in sides]
    squares = [float(weights[side] @ (worths[side] - mean) ** 2) for side, mean in zip(sides, means, strict=True)]
    freedoms = [int(side.sum()) - 1 for side in sides]
    pooled = sum(squares) / sum(freedoms)
    # A small class may agree by luck, and a class on which the part matters may vary more than the other.
    variances = [
        max(pooled, own / freedom) / total for own, freedom, total in zip(squares, freedoms, totals, strict=True)
    ]
    statistic = abs(means[0] - means[1]) / max(math.sqrt(sum(variances)), _LEAST_ERROR)
    quantile = float(stats.t.ppf(1 - ALPHA / 2, sum(freedoms)))
    classes = map(ClassMean, cut.names, means, [quantile * max(math.sqrt(one), _LEAST_ERROR) for one in variances])
    more, less = sorted(classes, key=lambda one: -one.mean)
    return Difference(more, less, 2 * float(stats.t.sf(statistic, sum(freedoms))))
