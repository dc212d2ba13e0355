"""Parameters, declared once: type, default, valid range, tuning range and help."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pydantic import Field
from pydantic.fields import FieldInfo

from sweep.files.model import Model

# A parameter is a column of the results and a key of the grid, so it cannot share a name with these.
RESERVED = frozenset(
    {"key", "solver", "instance", "seed", "status", "objective", "seconds", "variant", "zip", "exclude", "sobol"}
    | {"objective2"}
)


class Parameters(Model):
    """The base class of the parameters of a solver that is a class. Declare each field with `parameter`.

    Attributes:
        tuning_constraints: Relations such as "low <= high" that tuning keeps to. A campaign may still break them.
    """

    tuning_constraints: ClassVar[tuple[str, ...]] = ()

    def ablations(self) -> dict[str, dict[str, Any]]:
        """Return the variants of an ablation, by name: each part that is on, switched off in turn."""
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
    """Declare a parameter of a solver. Use the result as the argument's or the field's default.

    Args:
        default: Its value when a config gives none.
        help: What it means, for `sweep solvers`.
        ge: It must be at least this.
        gt: It must be above this.
        le: It must be at most this.
        lt: It must be below this.
        tune: The range that is worth searching, as `(low, high)`, or the choices.
        log: Whether to search that range on a logarithmic scale.
        when: The values of other parameters without which this one has no effect.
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
