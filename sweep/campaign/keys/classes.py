"""Parameters whose values follow from an instance's class."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeGuard

from sweep.api import InputError
from sweep.campaign.instances.instance import Instance
from sweep.messages.errors import suggest

FOR_EACH = "for_each"


def as_text(value: float | str) -> str:
    """An attribute's value, without the decimals that a whole number does not need."""
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:.12g}"


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True)
class Bounds:
    """Which values of an attribute belong to a class, unless an earlier class takes them. Without either, all do."""

    up_to: float | None = None
    equals: str | None = None

    def cover(self, value: float | str) -> bool:
        if self.up_to is not None:
            return is_number(value) and value <= self.up_to
        return self.equals in (None, as_text(value))


@dataclass(frozen=True)
class Classes:
    attribute: str
    entries: Sequence[tuple[Bounds, Mapping[str, Any]]]

    @property
    def names(self) -> set[str]:
        """Of the parameters that some class sets."""
        return {name for _, values in self.entries for name in values}

    def values_for(self, instance: Instance) -> Mapping[str, Any]:
        attribute = self.attribute
        if (value := instance.attributes.get(attribute)) is None:
            raise InputError(
                f"The parameters depend on {attribute}, which is no attribute of {instance.name}. "
                f"Give it in the config's `attributes` section. {suggest(attribute, instance.attributes)}".strip()
            )
        needs_number = any(bounds.up_to is not None for bounds, _ in self.entries)
        fitting = [values for bounds, values in self.entries if bounds.cover(value)]
        if not fitting or (needs_number and not is_number(value)):
            raise InputError(
                f"{instance.name} has {attribute} {as_text(value)}, which fits no class of {FOR_EACH}. "
                "Correct the attribute, or add a class."
            )
        return fitting[0]

    def without(self, names: Collection[str]) -> "Classes | None":
        """None if no class then sets anything."""
        entries = [
            (bounds, {name: value for name, value in values.items() if name not in names})
            for bounds, values in self.entries
        ]
        return replace(self, entries=entries) if any(values for _, values in entries) else None
