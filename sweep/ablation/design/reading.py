"""A validated ablation: the `ablate` section, the parts, and the split of the instances."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, ValidationError

from sweep.ablation.design.parts import PLACE, Part, read_parts
from sweep.api.hashing import hash_content
from sweep.campaign.config.reading import Average, Config, per_cent
from sweep.campaign.equal_time import changed, scaled
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.measure import Measure
from sweep.campaign.plan import Plan
from sweep.campaign.split import Budgeted, baseline_plan, read_options, split

Switches = NDArray[np.bool_]  # for each part, whether it is on; or a row of those for each of several sets

_FEWEST_RUNS = 40
_FEWEST_RUNS_A_PART = 4
_SEEDS = 10**9  # they stay below 2**31, which is all that many programs can take


class Options(Budgeted):
    margin: Annotated[object, AfterValidator(per_cent)] = "1%"
    parts: object = None


@dataclass(frozen=True)
class Design:
    plan: Plan  # of the whole solver alone, on all the instances
    options: Options
    parts: Sequence[Part]
    training: Sequence[Instance]
    test: Sequence[Instance]

    @property
    def baseline(self) -> Setting:
        return self.plan.settings[0][1]

    @property
    def margin(self) -> float:
        """The loss that counts as none, in per cent."""
        return cast(float, self.options.margin)

    @property
    def measure(self) -> Measure:
        return self.plan.config.measure

    @property
    def average(self) -> Average:
        return self.plan.config.settings.average

    @property
    def equal_time(self) -> str | None:
        return self.plan.config.settings.equal_time

    @property
    def fewest_runs(self) -> int:
        """With fewer, the runs could not even tell the parts apart."""
        return _FEWEST_RUNS + _FEWEST_RUNS_A_PART * len(self.parts)

    @property
    def digest(self) -> str:
        """A hash of all that shapes the ablation. A finished one is known by it, so it must stay the same."""
        asked = {
            "options": self.options.model_dump(mode="json", exclude_defaults=True, exclude={"parts", "test_instances"}),
            "parts": [repr(part.off) for part in self.parts],
            "training": [(one.name, self.baseline.identity_on(one), one.listed_attributes) for one in self.training],
            "test": [(one.name, self.baseline.identity_on(one)) for one in self.test],
            "measure": asdict(self.measure),
            "average": self.average,
            "equal time": self.equal_time,
            "best known": self.plan.best_known,
        }
        return hash_content(asked)

    def setting(self, on: Switches, budget_factor: float = 1) -> Setting:
        """The solver with only these parts. Raises ValidationError if it refuses that."""
        off = [part.off for part, is_on in zip(self.parts, on, strict=True) if not is_on]
        values = {name: value for own in off for name, value in own.items()}
        if self.equal_time:
            return scaled(self.baseline, self.equal_time, budget_factor, values)
        return changed(self.baseline, values)

    def accepts(self, on: Switches) -> bool:
        """Whether the solver's own rules on its parameters allow this set."""
        try:
            self.setting(on)
        except ValidationError:
            return False
        return True

    def pairs(self, instances: Sequence[Instance], stage: str) -> Iterator[tuple[Instance, int]]:
        """Round after round of the instances, each round shuffled, and each with a new seed of this stage's own."""
        rng = random.Random(f"{self.options.seed} {stage}")
        while True:
            for instance in sorted(instances, key=lambda _: rng.random()):
                yield instance, 1 + int(rng.random() * (_SEEDS - 1))


def make_design(config: Config) -> Design:
    """Validates an ablation. It passes over `grid`, `variants` and `seeds`."""
    document = config.document
    options = read_options(config, "ablate", config.settings.ablate, Options)
    plan, training, test = split(baseline_plan(config), "ablate", options)
    parts = read_parts(document, plan.settings[0][1], options.parts)
    design = Design(plan, options, parts, training, test)
    for name in sorted({name for part in parts for name in part.off} & {design.equal_time, *plan.per_instance.names}):
        raise document.error(PLACE, f"has {name}, which equal_time or per_instance sets too. Remove it from one.")
    if not any(map(design.accepts, ~np.eye(len(parts), dtype=bool))):
        raise document.error(
            PLACE, f"has no part that {design.baseline.solver.name} lets be switched off. Name others, or their values."
        )
    if options.runs is not None and options.runs < design.fewest_runs:
        raise document.error(
            ("ablate", "runs"),
            f"is too few for {len(parts)} parts. Give at least {design.fewest_runs}, or name fewer parts.",
        )
    return design
