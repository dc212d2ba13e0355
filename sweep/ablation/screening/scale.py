"""Losses as scores whose differences are per cent, and such differences as the per cent that is shown."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.campaign.config.reading import Average
from sweep.verdict.statistics import Floats, Interval

_LARGEST_LOG = 600  # the exponential of more is no float


class Scale(NamedTuple):
    sign: int  # of the losses whose logarithms the scores are; 0 if most scores are no logarithms

    def per_cent(self, difference: float) -> float:
        """A negative loss that falls grows in size, as a profit does. Its per cent is of that size."""
        if not self.sign:
            return float(difference)
        return 100 * self.sign * math.expm1(min(self.sign * difference / 100, _LARGEST_LOG))

    def interval(self, mean: float, margin: float) -> Interval:
        return Interval(*map(self.per_cent, (mean, mean - margin, mean + margin)))


def scored(losses: Floats, instances: NDArray[np.int_], average: Average) -> tuple[Floats, Scale]:
    """The scores of finite losses.

    They are logarithms, so that each instance counts alike. Where an instance's losses touch zero, they are shares of
    their mean size instead. Under the plain average, all are shares of the mean size on all instances.
    """
    if average == "plain" or not len(losses):
        return 100 * losses / (float(np.abs(losses).sum()) / max(1, len(losses)) or 1), Scale(0)
    counts = np.bincount(instances)[instances]
    signs = np.sign(losses)
    has_ratios = np.abs(np.bincount(instances, signs)[instances]) == counts
    sizes = np.bincount(instances, np.abs(losses))[instances] / counts
    logarithms = signs * np.log(np.where(has_ratios, np.abs(losses), 1))
    scores = 100 * np.where(has_ratios, logarithms, losses / np.where(sizes > 0, sizes, 1))
    return scores, Scale(round(float((signs * has_ratios).mean())))
