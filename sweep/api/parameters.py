"""Parameters, declared once: type, default, valid range, tuning range and help."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import Field
from pydantic.fields import FieldInfo

from sweep.api.reading.model import Model

# A parameter is a column of the results and a key of the grid, so it cannot share a name with these.
RESERVED = frozenset(
    {"key", "solver", "instance", "seed", "status", "objective", "seconds", "variant", "zip", "exclude", "sobol"}
    | {"objective2"}
)


class Parameters(Model):
    """Base class of a solver's parameters. Declare each field with `parameter`."""

    # Relations such as "low <= high" that tuning keeps to. A campaign may still break them.
    tuning_constraints: ClassVar[tuple[str, ...]] = ()

    def ablations(self) -> dict[str, dict[str, Any]]:
        """The variants of an ablation, by name: each part that is on, switched off in turn."""
        parts = {name: value for name, value in self if value is True or (value and name.startswith("weight_"))}
        return {
            f"without {name.removeprefix('weight_')}": {name: False if value is True else 0}
            for name, value in parts.items()
        }


@dataclass(frozen=True)
class Tuning:
    """How a parameter may be searched: a (low, high) pair for a number, else the values to try."""

    values: tuple[Any, ...] | None = None
    log: bool = False
    when: tuple[tuple[str, Any], ...] = ()


def parameter(
    default: Any,
    help: str = "",
    *,
    ge: float | None = None,
    gt: float | None = None,
    le: float | None = None,
    lt: float | None = None,
    tune: tuple[Any, ...] | None = None,
    log: bool = False,
    when: Mapping[str, Any] | None = None,
) -> Any:
    """Declare a parameter.

    `ge`, `gt`, `le` and `lt` bound what is valid. `tune` is the range worth searching, on a log scale
    if `log`. `when` gives the values of other parameters without which this one has no effect.
    """
    field: Any = Field(default, description=help, ge=ge, gt=gt, le=le, lt=lt)
    field.metadata.append(Tuning(tune, log, tuple((when or {}).items())))
    return field


def tuning_of(field: FieldInfo) -> Tuning:
    return next((item for item in field.metadata if isinstance(item, Tuning)), Tuning())


def with_default(model: type[Parameters], name: str, default: Any) -> Any:
    """An inherited parameter's declaration with another default."""
    inherited = model.model_fields[name]
    field: Any = Field(default, description=inherited.description)
    field.metadata.extend(inherited.metadata)
    return field
