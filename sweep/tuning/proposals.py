"""New candidates, from an Optuna sampler that is told the race's scores."""

import random
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, create_trial

from sweep.tuning.repair import repaired
from sweep.tuning.space import Space, Values
from sweep.tuning.surrogate import FEWEST_CANDIDATES, Scored, Surrogate

GENERATION = 4
_GENERATIONS_A_WAVE = 8  # a wide race refits this often while all its places are filled once
_BEST_KEPT, _RECENT_KEPT = 60, 90  # bounds the sampler's work, however long the study
_REFITTED = ("tpe", "gp")


def as_trial(space: Space, values: Values, score: float, **attributes: Any) -> FrozenTrial:
    points = {name: dimension.point(values[name]) for name, dimension in space.dimensions.items()}
    distributions = {name: dimension.distribution for name, dimension in space.dimensions.items()}
    return create_trial(params=points, distributions=distributions, value=score, user_attrs=attributes)


class Proposer:
    """TPE and GP are refitted for each generation, because scores change as the race goes on.
    They take turns with the surrogate.

    CMA-ES, QMC and random sampling keep their own state, and hear of each proposal once.
    """

    def __init__(self, space: Space, sampler: str, seed: int, width: int) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._space, self._sampler, self._rng = space, sampler, random.Random(seed)
        self._distributions = {name: dimension.distribution for name, dimension in space.dimensions.items()}
        self._study = self._new_study([])
        self._surrogate: Surrogate | None = None
        self._asked = 0
        self._generation = max(GENERATION, width // _GENERATIONS_A_WAVE)

    @property
    def wants_history(self) -> bool:
        return self._sampler in _REFITTED and self._asked % self._generation == 0

    def refit(self, history: Sequence[Scored]) -> None:
        best = sorted(range(len(history)), key=lambda index: history[index][1])
        kept = sorted({*best[:_BEST_KEPT], *range(len(history))[-_RECENT_KEPT:]})
        history = [history[index] for index in kept]
        self._study = self._new_study(history)
        self._surrogate = Surrogate(self._space, history) if len(history) >= FEWEST_CANDIDATES else None

    def ask(self) -> tuple[Values, optuna.Trial | None]:
        self._asked += 1
        if self._surrogate and self._asked % 2:
            return self._surrogate.best(np.random.default_rng(self._rng.getrandbits(31))), None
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
        if trial is not None and self._sampler not in _REFITTED:
            self._study.tell(trial, score)

    def _new_study(self, history: Sequence[Scored]) -> optuna.Study:
        seed, samplers = self._rng.getrandbits(31), optuna.samplers
        with warnings.catch_warnings(action="ignore"):  # of features that Optuna calls experimental
            makers: dict[str, Callable[[], optuna.samplers.BaseSampler]] = {
                # Each parameter alone: the joint model chases lucky candidates when most have had one run.
                "tpe": lambda: samplers.TPESampler(seed=seed, multivariate=False),
                "gp": lambda: samplers.GPSampler(seed=seed),
                "cma-es": lambda: samplers.CmaEsSampler(seed=seed, warn_independent_sampling=False),
                "qmc": lambda: samplers.QMCSampler(
                    seed=seed, scramble=True, independent_sampler=samplers.RandomSampler(seed)
                ),
                "random": lambda: samplers.RandomSampler(seed),
            }
            sampler = makers[self._sampler]()
        study = optuna.create_study(sampler=sampler)
        study.add_trials([as_trial(self._space, values, score) for values, score, _ in history])
        return study
