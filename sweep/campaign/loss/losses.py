"""The one rule that turns a run into a loss, for comparisons and studies alike.

A loss is what the measure reads, turned so that lower is better. A run without a result loses to any other.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from sweep.campaign.loss.measure import Facts, Measure, Reading
from sweep.campaign.loss.status import Status


class Loss(NamedTuple):
    first: float
    second: float | None = None  # decides where the first are equal, if both runs have one


FAILED = Loss(math.inf)


class Losses:
    """The losses of a campaign's or a study's runs.

    Three rules depend on the other runs of an instance, so all that are compared are noted before any is asked for:
    - Under a time measure, calling an instance infeasible finishes it, unless another run has a solution.
    - Until a run's first solution, its area counts as worse than the worst first solution of any run.
    - An objective that may be a placeholder is taken for one if it beats a run that finished.
    """

    def __init__(self, measure: Measure, solver_maximises: bool, best_known: Mapping[str, float]) -> None:
        """Instances are known by their names, also in `best_known`."""
        self.sign = -1 if measure.is_maximised(solver_maximises) else 1  # turns a loss back into a reading
        self._objective_sign = -1 if solver_maximises else 1
        self._measure = measure
        self._best_known = best_known
        self._with_solution: set[str] = set()
        self._worst_firsts: dict[str, float] = {}
        self._worst_sure: dict[str, float] = {}

    def note(self, instance: str, run: Facts) -> Reading:
        """Measures a run, and learns what it shows of its instance. Noting it again changes nothing."""
        reading = self._measure.read(run, self._objective_sign, self._best_known.get(instance))
        if run.objective is not None:
            self._with_solution.add(instance)
        if reading.value is not None and not run.is_unsure:
            self._worst_sure[instance] = max(self.sign * reading.value, self._worst_sure.get(instance, -math.inf))
        if reading.first is not None:
            self._worst_firsts[instance] = max(self.sign * reading.first, self._worst_firsts.get(instance, -math.inf))
        return reading

    def of(self, instance: str, run: Facts, reading: Reading) -> Loss:
        """The loss of a run, given what `note` returned for it."""
        if reading.value is None or (run.status == Status.INFEASIBLE and instance in self._with_solution):
            return FAILED
        loss = self.sign * reading.value
        if run.is_unsure and loss < self._worst_sure.get(instance, -math.inf):
            return FAILED
        if reading.first is not None:
            return Loss(loss + reading.uncovered * _without_solution(self._worst_firsts[instance]))
        if self._measure.kind == "objective" and run.objective2 is not None:
            return Loss(loss, self.sign * run.objective2)
        return Loss(loss)


def _without_solution(worst_first: float) -> float:
    """A loss that is worse than this one by its own size, or by one if it is zero."""
    return worst_first + (abs(worst_first) or 1)
