"""Studies that start from an earlier one, against cold ones, after the solver has changed.

A change is a new meaning of the parameters, and other random numbers. The earlier study also lacked one parameter.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import sweep
from benchmarks.tuning.ours import Direct, winner_of
from benchmarks.tuning.scenarios import Scenario
from benchmarks.tuning.suite import SCENARIOS
from sweep.campaign.config.reading import read_config
from sweep.campaign.keys.runs import Run
from sweep.store.tables import Store
from sweep.tuning.accounting.measurements import Measurement
from sweep.tuning.design.design import Design
from sweep.tuning.design.dimensions import Dimension
from sweep.tuning.design.reading import make_design
from sweep.tuning.design.space import Values

FULL = 800  # runs
FAR = 400
_SHIFT = 0.05  # of each range
_OTHER_SEEDS = 7919

Change = Callable[[Dimension, Any], Any]


def _small(dimension: Dimension, value: Any) -> Any:
    return value if dimension.choices else dimension.at(min(1, dimension.position(value) + _SHIFT))


def _far(dimension: Dimension, value: Any) -> Any:
    """Each range is turned round, and each choice means the next."""
    if dimension.is_categorical:
        return dimension.at((dimension.position(value) + 1) % len(dimension.choices))
    return dimension.at(1 - dimension.position(value))


def _meant(scenario: Scenario, change: Change, values: Values) -> Values:
    dimensions = scenario.space.dimensions
    return scenario.completed({name: change(dimension, values[name]) for name, dimension in dimensions.items()})


class _Changed(Direct):
    def __init__(self, design: Design, scenario: Scenario, change: Change) -> None:
        super().__init__(design, {})
        self._scenario = scenario
        self._change = change

    def measure(self, run: Run) -> Measurement:
        if run.key not in self.measured:
            values = _meant(self._scenario, self._change, dict(run.setting.params))
            setting = replace(run.setting, params=self._design.space.setting(values).params)
            super().measure(run._replace(setting=setting, seed=run.seed + _OTHER_SEEDS))
        return self.measured[run.key]


def warm_and_cold(folder: Path, name: str, seed: int) -> dict[str, float]:
    """The quality of each study's winner."""
    scenario = SCENARIOS[name]
    store = folder / f"{name}-{seed}"
    earlier = scenario.config(FULL, seed) | {"name": "earlier"}
    earlier["tune"]["space"] = list(scenario.space.dimensions)[:-1]
    sweep.tune(earlier, store=store, workers=0, mlflow=False)

    def quality(change: Change, runs: int, is_warm: bool) -> float:
        config = scenario.config(runs, seed + 1000)
        config["tune"] |= {"start_from": "earlier"} if is_warm else {}
        design = make_design(read_config(config), Store(store))
        return scenario.judge(_meant(scenario, change, winner_of(design, _Changed(design, scenario, change))))

    return {
        "small, cold": quality(_small, FULL, False),
        "small, warm": quality(_small, FULL // 4, True),
        "far, cold": quality(_far, FAR, False),
        "far, warm": quality(_far, FAR, True),
    }
