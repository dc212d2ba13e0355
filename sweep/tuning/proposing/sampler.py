"""The surrogate as an Optuna sampler."""

import itertools
import math
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from sweep.tuning.accounting.scores import Scale, damped
from sweep.tuning.design.dimensions import Dimension
from sweep.tuning.design.rules import Rules
from sweep.tuning.design.space import Space
from sweep.tuning.proposing.encoding import Encoding
from sweep.tuning.proposing.modelling import MOST_CANDIDATES, Modeller, next_fit_after
from sweep.tuning.proposing.surrogate import Observations
from sweep.tuning.proposing.trials import Points
from sweep.verdict.study_record import FAILED_SCORE


class SurrogateSampler(BaseSampler):
    """An Optuna sampler for one noisy objective. It proposes from a Bayesian regression on all finished trials.

    Args:
        seed: Makes its proposals repeat.
    """

    def __init__(self, seed: int | None = None) -> None:
        self._seed = random.Random(seed).getrandbits(31)
        self._at_random = RandomSampler(self._seed)
        self._space: dict[str, BaseDistribution] = {}
        self._modeller: Modeller | None = None
        self._next_fit = 0.0
        self._batches = itertools.count()
        self._waiting: list[Points] = []

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        if len(study.directions) > 1:
            raise ValueError("SurrogateSampler takes one objective. Use another sampler for several.")
        declared = {name: own for one in _finished(study) for name, own in one.distributions.items()}
        return {name: own for name, own in sorted(declared.items()) if not own.single()}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]) -> Points:
        if not search_space:
            return {}
        if self._modeller is None or search_space != self._space:
            dimensions = {name: Dimension.of(own) for name, own in search_space.items()}
            self._space = search_space
            middles = {name: dimension.at(0.5) for name, dimension in dimensions.items()}
            self._modeller = Modeller(Encoding(dimensions, middles), self._seed, Rules())
            self._next_fit = 0
        if trial.number >= self._next_fit:
            self._next_fit = next_fit_after(trial.number)
            self._modeller.fit(_observations(study, self._modeller.encoding))
            self._waiting = []
        self._waiting = self._waiting or self._modeller.proposals(next(self._batches))
        values = self._waiting.pop(0) if self._waiting else {}
        return {name: _on_its_steps(search_space[name], value) for name, value in values.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        return self._at_random.sample_independent(study, trial, param_name, param_distribution)


class RaceSampler(SurrogateSampler):
    """In a race, which fits the surrogate to the single runs. It passes over the settings that have been tried."""

    def __init__(self, modeller: Modeller, space: Space, is_new: Callable[[Points], bool]) -> None:
        super().__init__(seed=0)
        self._fitted = modeller
        self._study_space = space
        self._is_new = is_new
        self._chosen: Points = {}
        self.restart()

    def restart(self) -> None:
        """Its proposals follow from the latest fit alone, so a resumed study need not make the earlier ones again."""
        self._batch = 0
        self._proposals: Iterator[Points] = iter(())

    def choose(self, most_batches: int) -> bool:
        """Finds its next proposal, unless this many batches since the fit hold no new one."""
        while not (chosen := next(filter(self._is_new, self._proposals), None)) and self._batch < most_batches:
            self._proposals = map(self._study_space.points, self._fitted.proposals(self._batch))
            self._batch += 1
        self._chosen = chosen or {}
        return bool(chosen)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {name: dimension.distribution for name, dimension in self._study_space.dimensions.items()}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]) -> Points:
        return self._chosen


def _finished(study: Study) -> list[FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])[-MOST_CANDIDATES:]


def _observations(study: Study, encoding: Encoding) -> Observations:
    """Each trial is one run, on the same instance as all others. A parameter that it lacks is at its middle."""
    trials = _finished(study)
    sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
    losses = [sign * trial.values[0] for trial in trials]
    centre, spread = Scale.of([loss for loss in losses[len(losses) // 2 :] if math.isfinite(loss)] or [0])
    scores = [FAILED_SCORE if loss == math.inf else damped((loss - centre) / (spread or 1)) for loss in losses]
    rows = np.array([encoding.encode(encoding.defaults | trial.params) for trial in trials])
    same = np.zeros(len(trials), int)
    return Observations(rows, np.arange(len(trials)), same, same, np.array(scores))


def _on_its_steps(distribution: BaseDistribution, value: Any) -> Any:
    if not (step := getattr(distribution, "step", None)):
        return value
    low = vars(distribution)["low"]
    return low + step * round((value - low) / step)
