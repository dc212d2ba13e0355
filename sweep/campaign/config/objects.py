"""A config that was given in Python, with its functions, objects and arrays turned into what a file could say."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.api import InputError

IN_MEMORY = " (in memory)"  # follows the name of such an instance, where a config lists it


class Objects:
    def __init__(self) -> None:
        self.given: dict[str, Any] = {}  # instances and a sampler, by the entries that stand for them

    def plain(self, place: tuple[str, ...], value: Any) -> Any:
        """What stands for the value at this place of a config."""
        if place == ("solver",) or (len(place) == 3 and place[::2] == ("variants", "solver")):
            return plain_solver(value, ".".join(place))
        if place in (("instances",), ("tune", "test_instances"), ("ablate", "test_instances")):
            return self._entries(value)
        if place == ("tune", "sampler") and hasattr(value, "sample_independent"):
            name = getattr(value, "__name__", type(value).__name__) + IN_MEMORY
            self.given[name] = value
            return name
        if isinstance(value, Mapping):
            return {key: self.plain((*place, str(key)), item) for key, item in value.items()}
        if type(value) in (list, tuple):
            return type(value)(self.plain((*place, ""), item) for item in value)
        is_numpys = type(value).__module__.partition(".")[0] in ("numpy", "pandas") and hasattr(value, "tolist")
        return value.tolist() if is_numpys else value

    def _entries(self, value: Any) -> Any:
        if isinstance(value, Mapping) and not _is_family(value):
            return [self.entry(str(name), content) for name, content in value.items()]
        if not isinstance(value, list | tuple):
            return value
        entries = []
        for item in value:
            if isinstance(item, str | Path | int | float) or (isinstance(item, Mapping) and _is_family(item)):
                entries.append(item)
            else:
                entries.append(self.entry(f"instance-{len(self.given) + 1}", item))
        return entries

    def entry(self, name: str, content: Any) -> str:
        if self.given.setdefault(name + IN_MEMORY, content) is not content:
            raise InputError(f"config: two instances are called {name}. Give each a name of its own.")
        return name + IN_MEMORY


def _is_family(entry: Mapping[Any, Any]) -> bool:
    """Also one with a key missing or misspelt, so that it is refused and not taken for instances."""
    values = {str(key).strip().casefold(): value for key, value in entry.items()}
    is_plain = all(isinstance(value, str | Mapping | None) for value in values.values())
    return is_plain and (isinstance(values.get("name"), str) or isinstance(values.get("grid"), Mapping))


def plain_solver(value: Any, label: str = "solver") -> Any:
    main = sys.modules["__main__"]
    if isinstance(value, str) and value.startswith("__main__:") and not hasattr(main, "__file__"):
        value = getattr(main, value.removeprefix("__main__:"), value)
    if value is None or isinstance(value, str | Mapping | Path | list | int | float):
        return value
    from sweep.code.memory.solvers import spec_of

    try:
        return spec_of(value)
    except ValueError as error:
        raise InputError(f"config: {label} {error}.") from None


def default_name(solver: Any) -> str | None:
    """For a campaign whose solver is given as an object."""
    name = getattr(solver, "name", None) or getattr(solver, "__name__", None)
    if not name and hasattr(solver, "solve"):
        name = type(solver).__name__
    return name.strip("<>") if isinstance(name, str) and not isinstance(solver, Path) else None
