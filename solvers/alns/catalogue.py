"""A problem's operators, declared once: each gets a number, a weight parameter and a row of statistics."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

from sweep.api import parameter


class Operator(NamedTuple):
    name: str
    role: Literal["destroy", "repair"]
    family: int  # a destroy operator is followed by a repair operator of its own family
    help: str
    weight: float

    @property
    def parameter(self) -> str:
        return f"weight_{self.name}"


@dataclass
class Catalogue:
    operators: list[Operator] = field(default_factory=list)

    def destroy(self, name: str, help: str, family: int = 0, weight: float = 1.0) -> int:
        return self._add(Operator(name, "destroy", family, help, weight))

    def repair(self, name: str, help: str, family: int = 0, weight: float = 1.0) -> int:
        return self._add(Operator(name, "repair", family, help, weight))

    def weight_parameters(self) -> dict[str, Any]:
        return {
            operator.parameter: (
                float,
                parameter(operator.weight, f"{operator.help} 0 switches it off.", ge=0, le=1e6, tune=(0, 5)),
            )
            for operator in self.operators
        }

    def arguments(self, destroy: Callable[..., Any], repair: Callable[..., Any]) -> dict[str, Any]:
        """For `Alns`, where one kernel serves all the operators of a role, and takes an operator's number first."""
        operators: dict[str, dict[str, Any]] = {"destroy": {}, "repair": {}}
        families = defaultdict(list)
        for number, operator in enumerate(self.operators):
            kernel = destroy if operator.role == "destroy" else repair
            operators[operator.role][operator.name] = partial(kernel, number)
            families[operator.family].append(operator.name)
        return operators | {"families": list(families.values())}

    def starting_weights(self, params: Any) -> list[float]:
        """An operator with no partner in its family is off as well."""
        on = {(operator.family, operator.role) for operator in self.operators if getattr(params, operator.parameter)}
        return [
            getattr(params, operator.parameter) * ({(operator.family, "destroy"), (operator.family, "repair")} <= on)
            for operator in self.operators
        ]

    def _add(self, operator: Operator) -> int:
        self.operators.append(operator)
        return len(self.operators) - 1
