"""New candidates, from an Optuna sampler and from the surrogate."""

import random
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import optuna
from optuna.trial import FrozenTrial, create_trial

from sweep.tuning.design.repair import repaired
from sweep.tuning.design.space import Space, Values

# Bounds the sampler's work, however long the study.
_BEST_KEPT = 40
_RECENT_KEPT = 60
_REFITTED = ("tpe", "gp")
_SAMPLER_TURN = 4  # one proposal in this many is the sampler's, once there is a surrogate


class Scored(NamedTuple):
    values: Values
    score: float


def as_trial(space: Space, values: Values, score: float, **attributes: Any) -> FrozenTrial:
    points = {name: dimension.point(values[name]) for name, dimension in space.dimensions.items()}
    distributions = {name: dimension.distribution for name, dimension in space.dimensions.items()}
    return create_trial(params=points, distributions=distributions, value=score, user_attrs=attributes)


class Proposer:
    """TPE and GP are refitted as the scores change, and take turns with the surrogate.

    CMA-ES, QMC and random sampling keep their own state, and hear of each proposal once.
    """

    def __init__(self, space: Space, sampler: str, seed: int, modelled: Callable[[], list[Values]]) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._space = space
        self._sampler = sampler
        self._rng = random.Random(seed)
        self._distributions = {name: dimension.distribution for name, dimension in space.dimensions.items()}
        self._study = self._new_study([])
        self._modelled = modelled
        self._waiting: deque[Values] = deque()
        self._asked = 0

    @property
    def is_refitted(self) -> bool:
        return self._sampler in _REFITTED

    def refit(self, history: Sequence[Scored]) -> None:
        best = sorted(range(len(history)), key=lambda index: history[index].score)
        kept = sorted({*best[:_BEST_KEPT], *range(len(history))[-_RECENT_KEPT:]})
        self._study = self._new_study([history[index] for index in kept])
        self._waiting.clear()

    def ask(self) -> tuple[Values, optuna.Trial | None]:
        self._asked += 1
        if self.is_refitted and self._asked % _SAMPLER_TURN:
            self._waiting = self._waiting or deque(self._modelled())
            if self._waiting:
                return self._waiting.popleft(), None
        with warnings.catch_warnings(action="ignore"):
            trial = self._study.ask(self._distributions)
        values = {name: self._space.dimensions[name].value(point) for name, point in trial.params.items()}
        return values, trial

    def at_random(self) -> Values:
        """For when the sampler offers only what is illegal or has been tried."""
        return self._space.at_random(self._rng)

    def repair(self, values: Values, anchor: Values) -> Values | None:
        return repaired(self._space, values, anchor, self._rng)

    def tell(self, trial: optuna.Trial | None, score: float) -> None:
        if trial is not None and not self.is_refitted:
            self._study.tell(trial, score)

    def _new_study(self, history: Sequence[Scored]) -> optuna.Study:
        seed = self._rng.getrandbits(31)
        samplers = optuna.samplers
        with warnings.catch_warnings(action="ignore"):  # of features that Optuna calls experimental
            makers: dict[str, Callable[[], optuna.samplers.BaseSampler]] = {
                "tpe": lambda: samplers.TPESampler(seed=seed, multivariate=True),
                "gp": lambda: samplers.GPSampler(seed=seed),
                "cma-es": lambda: samplers.CmaEsSampler(seed=seed, warn_independent_sampling=False),
                "qmc": lambda: samplers.QMCSampler(
                    seed=seed, scramble=True, independent_sampler=samplers.RandomSampler(seed)
                ),
                "random": lambda: samplers.RandomSampler(seed),
            }
            sampler = makers[self._sampler]()
        study = optuna.create_study(sampler=sampler)
        study.add_trials([as_trial(self._space, values, score) for values, score in history])
        return study
