"""Paired statistics. Losses are objectives turned so that lower is better; a failed run's loss is infinite."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats = NDArray[np.float64]
ALPHA = 0.05
FEWEST_UNITS = 6  # with fewer, no signed-rank test can reach 5%
_RESAMPLES = 4000


@dataclass(frozen=True)
class Interval:
    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Paired:
    """One setting against a baseline. Differences are of losses, so negative is better."""

    units: int
    better: int
    same: int
    worse: int
    p: float | None  # two-sided Wilcoxon signed-rank; None with too few units
    effect: float  # matched-pairs rank-biserial correlation, from -1 (always worse) to 1 (always better)
    difference: Interval | None  # over the units where neither failed
    per_cent: Interval | None  # of the baseline; None where objectives touch or cross zero
    second: Interval | None = None  # the difference in a second objective


def differences(losses: Floats, baseline: Floats) -> Floats:
    """Two failures tie, and so do two values that differ only by rounding."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isclose(losses, baseline, rtol=1e-12, atol=0), 0.0, losses - baseline)


def compare_paired(losses: Floats, baseline: Floats, second: tuple[Floats, Floats] | None = None) -> Paired:
    """A `second` objective decides the units that tie, and those rank below all that differ in the first."""
    raw = differences(losses, baseline)
    whole = np.isfinite(losses) & np.isfinite(baseline)
    relative = whole.any() and has_scale(np.concatenate([losses[whole], baseline[whole]]))
    scaled = raw.copy()
    if relative:  # over the mean of the two, so that swapping them only changes the sign
        scaled[whole] /= np.abs(losses[whole] + baseline[whole]) / 2
    minor = np.where(whole, differences(*second), 0) if second else np.zeros(len(raw))
    if minor.any():
        least = np.abs(scaled[scaled != 0]).min(initial=1)
        scaled = np.where(raw == 0, minor / np.abs(minor).max() * least / 2, scaled)
    p, effect = signed_rank(scaled)
    return Paired(
        len(raw),
        int((scaled < 0).sum()),
        int((scaled == 0).sum()),
        int((scaled > 0).sum()),
        p if len(raw) >= FEWEST_UNITS else None,
        effect,
        bootstrap(raw[whole]) if whole.any() else None,
        bootstrap(100 * raw[whole] / np.abs(baseline[whole])) if relative else None,
        bootstrap(minor[whole]) if second and whole.any() else None,
    )


def has_scale(values: Floats) -> bool:
    """Whether percentages of these mean anything."""
    return bool((values > 0).all() or (values < 0).all())


def signed_rank(values: Floats) -> tuple[float, float]:
    """Wilcoxon's p and the rank-biserial correlation. Zeros are left out, and failures rank highest."""
    values = values[values != 0]
    if not len(values):
        return 1.0, 0.0
    # Rounded, so that differences that are equal on paper tie.
    ranks = stats.rankdata([float(f"{size:.10g}") for size in np.abs(values)])
    signed = np.sign(values) * ranks
    if len(values) > 50:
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


def bootstrap(values: Floats) -> Interval:
    """The mean, with a 95% interval if there are enough values."""
    mean = float(values.mean())
    if len(values) < 3:
        return Interval(mean, None, None)
    # Hesterberg's expanded percentiles: the plain ones are too narrow for small samples.
    count = len(values)
    tail = stats.norm.cdf(math.sqrt(count / (count - 1)) * stats.t.ppf(ALPHA / 2, count - 1))
    options: dict[str, Any] = {"n_resamples": _RESAMPLES, "batch": 200, "method": "percentile", "rng": 0}
    found = stats.bootstrap((values,), np.mean, confidence_level=1 - 2 * max(tail, 1e-6), **options).confidence_interval
    return Interval(mean, float(found.low), float(found.high))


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


def row_ranks(losses: Floats, second: Floats | None = None) -> Floats:
    """Within each row, by `losses` and then by `second`. Values that differ only by rounding tie."""
    rounded = np.vectorize(lambda loss: float(f"{loss:.12g}"), otypes=[float])
    ranks = stats.rankdata(rounded(losses), axis=1, nan_policy="omit")
    if second is None:
        return ranks
    minor = stats.rankdata(rounded(np.where(np.isfinite(losses), second, 0)), axis=1)
    return stats.rankdata(ranks * 2 * losses.shape[1] + minor, axis=1, nan_policy="omit")


def friedman(losses: Floats, second: Floats | None = None) -> Ranking:
    """`losses` has a row for each instance and a column for each setting."""
    instances, settings = losses.shape
    ranks = row_ranks(losses, second)
    if settings < 3 or instances < FEWEST_UNITS:
        return Ranking(ranks.mean(axis=0).tolist(), None, None)
    p = 1.0 if (ranks == ranks[:, :1]).all() else float(stats.friedmanchisquare(*ranks.T).pvalue)
    spread = stats.studentized_range.ppf(1 - ALPHA, settings, np.inf) / math.sqrt(2)
    return Ranking(
        ranks.mean(axis=0).tolist(), p, float(spread * math.sqrt(settings * (settings + 1) / (6 * instances)))
    )
