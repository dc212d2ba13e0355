"""The top level of a campaign's config file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from sweep.api.reading.document import Document
from sweep.api.reading.model import Model

MAX_SEED = 2**63 - 1
MAX_RUNS = 20_000_000
ConfigSource = str | Path | Mapping[str, Any]


class Variant(Model):
    solver: str | None = None
    params: object = None


class _Seeds(Model):
    count: int = Field(1, ge=1, le=MAX_RUNS)
    listed: list[Annotated[int, Field(ge=0, le=MAX_SEED)]] = Field([0], min_length=1)


class Settings(Model):
    """Sections typed `object` are validated later, against the solver's own parameters."""

    name: str
    solver: str
    instances: list[str] = Field(min_length=1)
    seeds: object = 1
    params: object = None
    grid: object = None
    variants: dict[str, object] | None = None
    tune: object = None

    @field_validator("name")
    @classmethod
    def _is_a_folder_name(cls, name: str) -> str:
        if not re.fullmatch(r"\w([\w.+ -]{0,98}[\w+-])?", name):
            raise ValueError("cannot name a folder. Use up to 100 letters, digits, spaces and . _ + -")
        return name

    @field_validator("instances", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        entries = [value] if isinstance(value, str | Path) else value
        if isinstance(entries, list | tuple):
            return [str(entry) if isinstance(entry, Path) else entry for entry in entries]
        return value


@dataclass(frozen=True)
class Config:
    document: Document
    folder: Path  # what relative paths start from
    settings: Settings
    seeds: tuple[int, ...]
    variants: Mapping[str, Variant]


def read_config(source: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` has dotted keys such as `seeds` or `grid.iterations`; any other is a parameter."""
    if isinstance(source, Mapping):
        document, folder = Document.of(source, "config"), Path.cwd()
    else:
        document, folder = Document.read(Path(source)), Path(source).parent
    document.data = document.mapping((), document.data, Settings.model_fields, "a config key")
    if not isinstance(source, Mapping):
        document.data.setdefault("name", Path(source).stem)
    for key, value in (overrides or {}).items():
        _override(document, key, value)
    settings = document.validate((), document.data, Settings, "a config key")
    variants = {
        name: document.validate(("variants", name), value, Variant, "a key of a variant")
        for name, value in (settings.variants or {"": None}).items()
    }
    return Config(document, folder, settings, _seeds(document, settings.seeds), variants)


def _override(document: Document, key: str, value: Any) -> None:
    place = tuple(key.split("."))
    if len(place) == 1 and key not in Settings.model_fields:
        place = ("params", key)
    document.override(place, value, f"--set {key}={value}")
    # A parameter that is now held leaves the grid, and one that is now varied is no longer held.
    other = document.data.get({"params": "grid", "grid": "params"}.get(place[0], ""))
    if len(place) > 1 and isinstance(other, dict):
        other.pop(place[1], None)


def _seeds(document: Document, value: Any) -> tuple[int, ...]:
    if isinstance(value, list | tuple | range):
        seeds = document.build(_Seeds, {"listed": list(value)}, {"listed": ("seeds",)}, ()).listed
        if len(set(seeds)) < len(seeds):
            raise document.error(("seeds",), "lists a seed twice. Remove the repeat.")
        return tuple(seeds)
    return tuple(range(document.build(_Seeds, {"count": value}, {"count": ("seeds",)}, ()).count))
