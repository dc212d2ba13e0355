"""The top level of a campaign's config file."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, cast, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from sweep.api.hashing import digest
from sweep.campaign.config.objects import Objects, default_name
from sweep.campaign.keys.limits import Limits
from sweep.campaign.loss.measure import CPU, ITERATIONS, WALL, Kind, Measure
from sweep.files.document import Document, Place
from sweep.files.model import Model
from sweep.files.numbers import parse_duration, parse_number, parse_size
from sweep.files.paths import is_file, resolve
from sweep.programs.irace.scenario import is_scenario, read_scenario
from sweep.programs.smac.scenario import is_smac_scenario, read_smac_scenario

MAX_SEED = 2**63 - 1
MAX_RUNS = 20_000_000
_NAME = re.compile(r"\w([\w.+ -]{0,98}[\w+-])?")
_LATER_SECTIONS = ("timing", "per_instance", "attributes", "ablate")
_SWITCH_WORDS = ("true", "false", "yes", "no", "on", "off")
Average = Literal["relative", "plain"]
ConfigSource = str | Path | Mapping[str, Any]


def timeout_seconds(value: Any) -> float | None:
    if value is None:
        return None
    if not 0 < (seconds := parse_duration(str(value))) < 1e8:
        raise ValueError("must be above 0, and less than three years")
    return seconds


def per_cent(value: Any) -> float:
    with suppress(ValueError):
        text = str(value).strip()
        if text.endswith("%") and 0 < (number := parse_number(text.removesuffix("%"))) < 100:
            return float(number)
    raise ValueError("must be above 0% and below 100%, and have its sign, as in 1% or 0.5%")


def _bytes(value: Any) -> int | None:
    if value is None:
        return None
    if (size := parse_size(str(value))) < 2**20:
        raise ValueError("must be at least 1MB")
    return size


def _solver(value: Any) -> Any:
    if not isinstance(value, str | Mapping):
        raise ValueError("is neither a solver's name nor a program. Write a name, or {command: [...]}")
    return value


def _listed(value: Any) -> Any:
    entries = [value] if isinstance(value, str | Path | Mapping) else value
    if isinstance(entries, list | tuple):
        return [str(entry) if isinstance(entry, Path) else entry for entry in entries]
    return value


Duration = Annotated[object, AfterValidator(timeout_seconds)]  # seconds, or None
Size = Annotated[object, AfterValidator(_bytes)]  # bytes, or None
SolverEntry = Annotated[object, AfterValidator(_solver)]
OneOrMany = Annotated[list[str], BeforeValidator(_listed)]
Instances = Annotated[list[str | dict[str, object]], BeforeValidator(_listed)]


class Variant(Model):
    solver: SolverEntry | None = None
    params: object = None
    commit: str | None = None
    results: object = None
    best_of: int | None = Field(default=None, ge=1)


class _Timing(Model):
    clock: str | None = None
    cutoff: object = None
    target: float | Literal["best-known"] | None = None


class _Seeds(Model):
    count: int = Field(1, ge=1, le=MAX_RUNS)
    listed: list[Annotated[int, Field(ge=0, le=MAX_SEED)]] = Field([0], min_length=1)


class Settings(Model):
    """Sections typed `object` are validated later, against the solver's own parameters."""

    name: str
    solver: SolverEntry | None = None  # these two may be missing if every variant is a table
    instances: Instances = Field([])
    seeds: object = 1
    params: object = None
    grid: object = None
    variants: dict[str, object] | None = None
    per_instance: object = None
    attributes: object = None
    equal_time: str | None = None
    timeout: Duration = None
    memory: Size = None
    cpus: int = Field(1, ge=1, le=4096)
    fresh_process: bool = False
    average: Average = "relative"
    measure: Kind = "objective"
    penalty: float = Field(10.0, ge=1, le=1e6)
    timing: object = None
    tune: object = None
    ablate: object = None
    compare: object = None

    @property
    def limits(self) -> Limits:
        return Limits(cast(float | None, self.timeout), cast(int | None, self.memory), self.cpus, self.fresh_process)

    @field_validator("name")
    @classmethod
    def _is_a_folder_name(cls, name: str) -> str:
        if not _NAME.fullmatch(name):
            raise ValueError("cannot name a folder. Use up to 100 letters, digits, spaces and . _ + -")
        return name


@dataclass(frozen=True)
class Config:
    document: Document
    folder: Path  # what relative paths start from
    settings: Settings
    seeds: Sequence[int]
    variants: Mapping[str, Variant]
    measure: Measure
    objects: Mapping[str, Any]  # what was given in memory, by the entries that stand for it
    params_file: str | None = None  # that stands for `params`


def read_config(source: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` has dotted keys such as `seeds` or `grid.iterations`; any other is a parameter."""
    objects = Objects()
    overrides = {key: objects.plain(tuple(key.split(".")), value) for key, value in (overrides or {}).items()}
    if isinstance(source, Mapping):
        document = Document.of(objects.plain((), source), "config")
        folder = Path.cwd()
    elif is_smac_scenario(Path(source)):
        (document, overrides) = read_smac_scenario(Path(source), overrides or {})
        folder = Path(source).parent
    elif is_scenario(Path(source)):
        (document, overrides) = read_scenario(Path(source), overrides or {})
        folder = Path(source).parent
    else:
        document = Document.read(Path(source))
        folder = Path(source).parent
    document.data = document.mapping((), document.data, Settings.model_fields, "a config key")
    if not isinstance(source, Mapping):
        document.data.setdefault("name", _legal_name(Path(source).stem))
    elif name := default_name(source.get("solver")):
        document.data.setdefault("name", name)
    params_file = _include_params(document, folder)
    for key, value in sorted((overrides or {}).items(), key=lambda item: item[0] != "measure"):
        _override(document, key, value)
    params_file = _include_params(document, folder) or params_file
    settings = document.validate((), document.data, Settings, "a config key")
    if settings.measure == "time" and "average" not in settings.model_fields_set:
        settings = settings.model_copy(update={"average": "plain"})
    variants = {
        name: document.validate(("variants", name), value, Variant, "a key of a variant")
        for name, value in (settings.variants or {"": None}).items()
    }
    _check_variants(document, settings, variants)
    seeds = _seeds(document, settings.seeds)
    return Config(document, folder, settings, seeds, variants, _measure(document, settings), objects.given, params_file)


def _check_variants(document: Document, settings: Settings, variants: Mapping[str, Variant]) -> None:
    for name, variant in variants.items():
        is_table = variant.results is not None
        for key in ("solver", "params", "commit") if is_table else ("best_of",):
            if getattr(variant, key) is not None:
                relation = "cannot go with" if is_table else "has no effect without"
                raise document.error(("variants", name, key), f"{relation} results, a table. Remove it.")
    run = [variant for variant in variants.values() if variant.results is None]
    needs_solver = any(variant.solver is None for variant in run)
    for key, is_needed in (("solver", needs_solver), ("instances", run)):
        if is_needed and not getattr(settings, key):
            raise document.error((key,), "is missing or empty. Add it.")


def _legal_name(stem: str) -> str:
    """A campaign's name, from that of its file: `budgets (1)` becomes `budgets-1`."""
    stem = unicodedata.normalize("NFC", stem)
    if _NAME.fullmatch(stem):
        return stem
    name = re.sub(r"[^\w+-]+", "-", stem).strip("-+")
    if _NAME.fullmatch(name):
        return name
    return f"{name[:80] or 'campaign'}-{digest(os.fsencode(stem))[:8]}"


def _measure(document: Document, settings: Settings) -> Measure:
    kind = settings.measure
    timing = document.validate(("timing",), settings.timing, _Timing, "a key of timing")
    if kind != "time" and "penalty" in settings.model_fields_set:
        raise document.error(("penalty",), "has no effect without measure: time. Add that, or remove it.")
    if kind != "time" and timing.target is not None:
        raise document.error(("timing", "target"), "has no effect without measure: time. Add that, or remove it.")
    has_limit = timing.cutoff is not None or settings.timeout
    clock = timing.clock or (ITERATIONS if kind == "area" and not has_limit else WALL)
    # Any other clock may count work, of which a timeout says nothing.
    cutoff = settings.limits.timeout if clock in (WALL, CPU) else None
    if timing.cutoff is not None:
        cutoff = _cutoff(document, timing.cutoff, parse_duration if clock in (WALL, CPU) else parse_number)
    if (kind == "area" or timing.target is not None) and clock not in (WALL, ITERATIONS):
        raise document.error(("timing", "clock"), "must be wall or iterations, which are all that a trace has.")
    if cutoff is None and (kind == "time" or (kind == "area" and clock == WALL)):
        cure = "timeout: 60s" if clock in (WALL, CPU) else f"timing: {{clock: {clock}, cutoff: 1000}}"
        raise document.error(("measure",), f"is {kind}, which needs a limit on each run. Add one such as {cure}")
    if clock == WALL and (cutoff or 0) > (settings.limits.timeout or math.inf):
        raise document.error(("timing", "cutoff"), "is above the timeout, which would end runs before it. Lower it.")
    return Measure(kind, clock, cutoff, settings.penalty, timing.target)


def _cutoff(document: Document, value: object, parse: Callable[[str], float]) -> float:
    with suppress(ValueError):
        if 0 < (cutoff := float(parse(str(value)))) < math.inf:
            return cutoff
    raise document.error(("timing", "cutoff"), f"is {value}, but must be a number above 0, in the clock's units.")


def read_params(path: Path) -> Document:
    """The `params` of a file such as a study's winner, as a document of their own."""
    document = Document.read(path)
    if not isinstance(params := document.data.get("params"), dict):
        raise document.error(("params",), "is missing. Name a file that has them, such as a study's winner.yaml.")
    origins = {place[1:]: at for place, at in document.origins.items() if place[:1] == ("params",)}
    return Document(document.label, params, origins)


def _include_params(document: Document, folder: Path) -> str | None:
    """Where a file's name stands for `params`, or for a whole variant, put that file's params. Returns the first."""
    own = document.data.get("params")
    holders: list[tuple[Place, Any]] = [((), document.data)]
    if isinstance(variants := document.data.get("variants"), dict):
        for name, variant in variants.items():
            variants[name] = {"params": variant} if isinstance(variant, str | Path) else variant
            holders.append((("variants", name), variants[name]))
    for place, holder in holders:
        if isinstance(holder, dict) and isinstance(holder.get("params"), str | Path):
            if not is_file(path := resolve(folder, holder["params"])):
                raise document.error(
                    (*place, "params"),
                    f"is {holder['params']}, which is neither a mapping such as {{key: value}} nor a file.",
                )
            included = read_params(path)
            holder["params"] = included.data
            document.origins |= {(*place, "params", *inner): at for inner, at in included.origins.items()}
    return str(own) if isinstance(own, str | Path) else None


def _is_config_key(document: Document, key: str, value: Any) -> bool:
    """Solvers have parameters called `penalty` and the like, and --set reaches those unless that makes no sense."""
    if key == "penalty":
        return document.data.get("measure") == "time"
    if key == "measure":
        return value in get_args(Kind)
    if key == "equal_time":
        return isinstance(value, str) and value.isidentifier() and value.casefold() not in _SWITCH_WORDS
    return isinstance(value, Mapping) if key in _LATER_SECTIONS else key in Settings.model_fields


def _override(document: Document, key: str, value: Any) -> None:
    place = tuple(key.split("."))
    if len(place) == 1 and not _is_config_key(document, key, value):
        place = ("params", key)
    document.override(place, value, f"--set {key}={value}")
    # A parameter that is now held leaves the grid, and one that is now varied is no longer held.
    other = document.data.get({"params": "grid", "grid": "params"}.get(place[0], ""))
    if len(place) > 1 and isinstance(other, dict):
        other.pop(place[1], None)


def _seeds(document: Document, value: Any) -> Sequence[int]:
    if isinstance(value, list | tuple | range):
        seeds = document.build(_Seeds, {"listed": list(value)}, {"listed": ("seeds",)}, ()).listed
        if len(set(seeds)) < len(seeds):
            raise document.error(("seeds",), "lists a seed twice. Remove the repeat.")
        return tuple(seeds)
    return range(document.build(_Seeds, {"count": value}, {"count": ("seeds",)}, ()).count)
