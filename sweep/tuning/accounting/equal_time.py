"""A study at equal time: each candidate's budget follows its speed, and what difference is left is charged for.

A candidate's first run has the leader's budget. Its later ones are scaled by how long it has taken so far. A run that
still takes longer than the defaults do is charged what that much time is worth to the defaults.
"""

import math
from collections import defaultdict
from statistics import fmean

from sweep.campaign.equal_time import budget_of, changed, scaled
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Run, Setting
from sweep.campaign.loss.losses import FAILED, Loss

PILOT_FACTOR = 2  # the defaults first run with their budget divided and multiplied by this

_LEAST_ELASTICITY = 0.3


class EqualTime:
    def __init__(self, parameter: str, defaults: Setting) -> None:
        self.parameter = parameter
        self._defaults = defaults
        self._worth = 0.0  # the share of the loss that e times the time saves
        self._elasticity = 1.0  # of the time, with the budget
        self._usual: dict[Instance, float] = {}  # the logarithm of the defaults' time, or of the first time seen
        self._runs: dict[tuple[str, Instance, int], Run] = {}
        self._wanted: dict[str, dict[str, float]] = defaultdict(dict)  # by setting and run: the log factor it asks for
        self.fixed: dict[str, Setting] = {}  # by the digests of the settings before their calibration

    def learn_from_pilot(self, pairs: list[tuple[Instance, list[float], list[float]]]) -> float | None:
        """Takes the defaults' times and losses at the two budgets, and returns the elasticity if there are any."""
        if not pairs:
            return None
        growths = []
        gains = []
        for instance, (short, long), (worse, better) in pairs:
            size = (abs(worse) + abs(better)) / 2
            self._usual.setdefault(instance, math.log(short * long) / 2)
            growths.append(math.log(long / short))
            gains.append((worse - better) / size if size else 0)
        elasticity = fmean(growths) / math.log(PILOT_FACTOR**2)
        self._elasticity = max(elasticity, _LEAST_ELASTICITY)
        self._worth = max(0.0, fmean(gains) / (self._elasticity * math.log(PILOT_FACTOR**2)))
        return elasticity

    def fix(self, setting: Setting, calibrated: Setting) -> None:
        """From now on it has that budget. Settings that are never fixed have the budget of the first that is."""
        self.fixed.setdefault(setting.digest, calibrated)

    def run(self, setting: Setting, instance: Instance, seed: int, leader: Setting) -> Run:
        """The run that stands for the setting on this pair. Once chosen, it stays."""
        if (identity := (setting.digest, instance, seed)) not in self._runs:
            self._runs[identity] = self._scaled(setting, leader).run(instance, seed)
        return self._runs[identity]

    def charged(self, setting: Setting, run: Run, time: float | None, loss: Loss) -> Loss:
        """The loss that the run would have had in the defaults' time."""
        if loss == FAILED or not time:
            return loss
        excess = math.log(time) - self._usual.setdefault(run.instance, math.log(time))
        factor = budget_of(run.setting, self.parameter) / budget_of(setting, self.parameter)
        self._wanted[setting.digest][run.key] = math.log(factor) - excess / self._elasticity
        return loss._replace(first=loss.first * math.exp(math.copysign(self._worth, loss.first) * excess))

    def scaled_so_far(self, setting: Setting) -> Setting:
        """The setting with the budget that its runs suggest."""
        wanted = self._wanted[setting.digest].values()
        return scaled(setting, self.parameter, math.exp(fmean(wanted))) if wanted else setting

    def _scaled(self, setting: Setting, leader: Setting) -> Setting:
        if setting.digest == self._defaults.digest:
            return setting
        if self.fixed:
            fixed = self.fixed.get(setting.digest) or next(iter(self.fixed.values()))
            return changed(setting, {self.parameter: budget_of(fixed, self.parameter)})
        if self._wanted[setting.digest] or leader.digest == self._defaults.digest:
            return self.scaled_so_far(setting)
        factor = budget_of(self.scaled_so_far(leader), self.parameter) / budget_of(leader, self.parameter)
        return scaled(setting, self.parameter, factor)
