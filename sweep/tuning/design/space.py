"""The settings that a study may try: dimensions, conditions and constraints around the solver's defaults."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from sweep.campaign.keys.runs import Setting
from sweep.files.values import is_same
from sweep.tuning.design.conditions import Condition, declared_conditions
from sweep.tuning.design.constraints import Constraint
from sweep.tuning.design.dimensions import Dimension

Values = dict[str, Any]


@dataclass(frozen=True)
class Space:
    baseline: Setting
    dimensions: Mapping[str, Dimension]
    constraints: Sequence[Constraint]

    @cached_property
    def defaults(self) -> Values:
        return {name: getattr(self.baseline.params, name) for name in self.dimensions}

    @cached_property
    def conditions(self) -> list[Condition]:
        return list(declared_conditions(self.dimensions))

    def changes(self, values: Values) -> Values:
        return {name: value for name, value in values.items() if not is_same(value, self.defaults[name])}

    def points(self, values: Values) -> dict[str, Any]:
        """These values as Optuna knows them."""
        return {name: dimension.point(values[name]) for name, dimension in self.dimensions.items()}

    def at_random(self, rng: random.Random) -> Values:
        return {name: dimension.at_random(rng) for name, dimension in self.dimensions.items()}

    def legal(self, values: Values) -> Values | None:
        """These values, put in order where a constraint asks for one; None if that does not make them valid.

        A parameter without effect takes its default, so that equal behaviour has one key.
        """
        values = dict(values)
        for chain in (constraint.ascending() for constraint in self.constraints):
            if chain and all(name in values and isinstance(values[name], int | float) for name in chain):
                ordered = dict(zip(chain, sorted(values[name] for name in chain), strict=True))
                values |= ordered if all(self.dimensions[name].contains(ordered[name]) for name in chain) else {}
        everything = dict(self.baseline.params) | values
        inactive = self._inactive(everything)
        values |= {name: self.defaults[name] for name in inactive}
        try:
            active = self.dimensions.keys() - inactive
            kept = all(rule.holds(everything | values) for rule in self.constraints if rule.names & active)
            params = self.setting(values).params  # a solver's own rules may change a value
            return {name: getattr(params, name) for name in values} if kept else None
        except (ValidationError, TypeError):
            return None

    def allows(self, values: Values) -> bool:
        """Whether they are legal in the order in which they stand. The defaults always are."""
        if not self.changes(values):
            return True
        legal = self.legal(values)
        active = values.keys() - self._inactive(dict(self.baseline.params) | values)
        ordered = {name for rule in self.constraints for name in rule.ascending()}
        return legal is not None and all(is_same(legal[name], values[name]) for name in active if name in ordered)

    def setting(self, values: Values, **others: Any) -> Setting:
        params = self.baseline.params
        with self.baseline.solver.imports:
            return replace(self.baseline, params=type(params).model_validate(dict(params) | values | others))

    def _inactive(self, values: Values) -> set[str]:
        return {condition.parameter for condition in self.conditions if not condition.holds(values)}
