"""The tests and intervals that verdicts and rankings rest on. Each takes one value for each instance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats = NDArray[np.float64]
ALPHA = 0.05
POWER = 0.8  # the chance of finding a difference, for saying which differences could have been missed
FEWEST_UNITS = 6  # with fewer, no test of signs can reach 5%
FEWEST_FOR_INTERVAL = 3
_WIDEST = 2  # times Student's margin; on a few skewed values, Hall's transformation runs away
_LARGEST_EXACT_WILCOXON = 50
_SIGN_PATTERNS = 9999  # that are drawn; up to 13 values have fewer, and all of those are counted
_VALUES_AT_ONCE = 2_000_000  # bounds the memory of resampling


@dataclass(frozen=True)
class Interval:
    """A mean with its 95% interval, if there are enough values for one."""

    mean: float
    low: float | None
    high: float | None


def differences(losses: Floats, baseline: Floats) -> Floats:
    """Two failures tie, and so do two values that differ only by rounding."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isclose(losses, baseline, rtol=1e-12, atol=0), 0.0, losses - baseline)


def signed_rank(values: Floats) -> tuple[float, float]:
    """Wilcoxon's two-sided p, and the rank-biserial correlation, which is 1 if all values are negative.

    Zeros are left out.
    """
    values = values[values != 0]
    if not len(values):
        return 1.0, 0.0
    # Rounded, so that differences that are equal on paper tie.
    ranks = stats.rankdata([float(f"{size:.9g}") for size in np.abs(values) / np.abs(values).max()])
    signed = np.sign(values) * ranks
    if len(values) > _LARGEST_EXACT_WILCOXON:
        p = stats.wilcoxon(signed, method="asymptotic").pvalue
    elif len(set(ranks)) == len(ranks):
        p = stats.wilcoxon(signed, method="exact").pvalue
    else:
        p = _exact_with_ties(ranks, ranks[values > 0].sum())
    return float(p), float(-signed.sum() / ranks.sum())


def _exact_with_ties(ranks: Floats, positive: float) -> float:
    """SciPy's exact distribution assumes no ties, and its permutation test samples. This counts every sign pattern."""
    chances = np.ones(1)
    for doubled in (2 * ranks).astype(int):
        chances = (np.pad(chances, (0, doubled)) + np.pad(chances, (doubled, 0))) / 2
    observed = round(2 * positive)
    return min(1.0, 2 * min(chances[: observed + 1].sum(), chances[observed:].sum()))


def sign_flip(values: Floats) -> float:
    """The two-sided p of Fisher's permutation test that the mean is zero.

    Unlike the t test's, its evidence never weakens when a value moves further out on the mean's side.
    """
    # Sorted and turned to one side, so that neither the order nor a swap changes which patterns are drawn.
    values = np.sort(values[values != 0] * side_of_mean(values))
    if len(values) < 2 or not values.any():
        return 1.0
    test = stats.permutation_test(
        (values,),
        np.sum,
        permutation_type="samples",
        alternative="greater",
        n_resamples=_SIGN_PATTERNS,
        batch=max(1, _VALUES_AT_ONCE // len(values)),
        rng=0,
    )
    return min(1.0, 2 * float(test.pvalue))


def student(values: Floats) -> float:
    """The two-sided p of the t test that the mean is zero."""
    error = _spread(values) / math.sqrt(len(values))
    return float(2 * stats.t.sf(abs(math.fsum(values) / len(values)) / error, len(values) - 1)) if error else 0.0


def side_of_mean(values: Floats) -> int:
    """-1, 0 or 1. A mean that differs from zero only by rounding is zero."""
    total = math.fsum(values)
    return 0 if abs(total) <= 1e-12 * math.fsum(np.abs(values)) else int(math.copysign(1, total))


def mean_interval(values: Floats, alpha: float = ALPHA) -> Interval:
    """Student's interval, widened on the side to which the values are skewed by Hall's transformation (1992)."""
    count = len(values)
    mean = math.fsum(values) / count
    if count < FEWEST_FOR_INTERVAL:
        return Interval(mean, None, None)
    spread = _spread(values)
    if spread <= 1e-12 * abs(mean):
        return Interval(mean, mean, mean)
    quantile = float(stats.t.ppf(1 - alpha / 2, count - 1))
    skew = float(np.mean(((values - mean) / spread) ** 3)) / math.sqrt(count)
    below = _widened(quantile, skew)
    above = _widened(quantile, -skew)
    error = spread / math.sqrt(count)
    return Interval(mean, mean - below * error, mean + above * error)


def _spread(values: Floats) -> float:
    """The standard deviation, also of values whose squares are beyond a float."""
    scale = float(np.abs(values).max()) or 1
    return scale * float(np.std(values / scale, ddof=1))


def _widened(quantile: float, skew: float) -> float:
    if abs(skew) < 1e-9:
        return quantile
    transformed = 3 / skew * (math.cbrt(1 + skew * (quantile - skew / 6)) - 1)
    return min(max(quantile, transformed), _WIDEST * quantile)


def detectable(values: Floats, alpha: float) -> float:
    """The least true mean that this many values of this spread would show, with the chance `POWER`."""
    quantiles = stats.t.ppf([1 - alpha / 2, POWER], len(values) - 1)
    return float(quantiles.sum() * _spread(values) / math.sqrt(len(values)))


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's step-down adjustment over the tests that could be made."""
    made = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    adjusted: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for step, (p, index) in enumerate(made):
        adjusted[index] = highest = min(1.0, max(highest, (len(made) - step) * p))
    return adjusted


@dataclass(frozen=True)
class Ranking:
    mean_ranks: list[float]
    p: float | None  # Friedman; needs three settings and enough instances
    critical_difference: float | None  # Nemenyi


def row_ranks(*criteria: Floats) -> Floats:
    """Within each row, by the first criterion and then by the next. Values that differ only by rounding tie."""
    rounded = np.vectorize(lambda value: float(f"{value:.12g}"), otypes=[float])
    ranks: Floats = np.zeros(criteria[0].shape)
    for criterion in criteria:
        ranks = stats.rankdata(ranks * 2 * ranks.shape[1] + stats.rankdata(rounded(criterion), axis=1), axis=1)
    return ranks


def friedman(*criteria: Floats) -> Ranking:
    """Each criterion has a row for each instance and a column for each setting. Lower is better."""
    ranks = row_ranks(*criteria)
    instances, settings = ranks.shape
    if settings < 3 or instances < FEWEST_UNITS:
        return Ranking(ranks.mean(axis=0).tolist(), None, None)
    p = 1.0 if (ranks == ranks[:, :1]).all() else float(stats.friedmanchisquare(*ranks.T).pvalue)
    spread = stats.studentized_range.ppf(1 - ALPHA, settings, np.inf) / math.sqrt(2)
    return Ranking(
        ranks.mean(axis=0).tolist(), p, float(spread * math.sqrt(settings * (settings + 1) / (6 * instances)))
    )


def evenly_spaced(count: int, most: int) -> NDArray[np.int_]:
    """The positions of at most `most` out of `count` items, with the first and the last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))
