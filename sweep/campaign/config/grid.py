"""The `grid` section: lists, ranges, zipped axes, Sobol samples and exclusions."""

import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar

from pydantic import Field, TypeAdapter
from pydantic.fields import FieldInfo

from sweep.api.parameters import tuning_of
from sweep.files.commas import as_list, could_be_several
from sweep.files.document import Document, Place
from sweep.files.model import Model, alternatives, as_meant, choices_of
from sweep.files.values import Bare, is_among

MAX_POINTS = 1_000_000
_RANGE_KEYS = ("from", "to", "step", "count", "log")


@dataclass(frozen=True)
class Given:
    """A parameter's value, and where in the config it came from."""

    value: Any
    place: Place


Point = dict[str, Given]
T = TypeVar("T")


class _Computed(Sequence[T]):
    """A list whose items are made when they are asked for, so that a grid's size is known before it is built."""

    def __init__(self, length: int, item: Callable[[int], T]) -> None:
        self._indices = range(length)
        self._item = item

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        return self._item(self._indices[index])


class Range(Model):
    low: float
    high: float
    step: float | None = Field(default=None, gt=0)
    count: int | None = Field(default=None, ge=2, le=MAX_POINTS)
    log: bool = False

    def at(self, fraction: float) -> float:
        if self.log:
            return float(f"{self.low * (self.high / self.low) ** fraction:.12g}")
        return float(f"{self.low + (self.high - self.low) * fraction:.12g}")


def read_range(document: Document, place: Place, value: Any, is_whole: bool) -> Range:
    entries = document.mapping(place, value, _RANGE_KEYS, "a key of a range")
    for key in entries.keys() & {"from", "to", "step"} if is_whole else ():
        try:
            as_meant(entries[key], int)
        except ValueError as error:
            raise document.error((*place, key), f"is {entries[key]}, which {error}.") from None
    keys = dict(zip(_RANGE_KEYS, Range.model_fields, strict=True))
    values = {keys[key]: item for key, item in entries.items()}
    span = document.build(Range, values, {name: (*place, key) for key, name in keys.items()}, place)
    if span.high < span.low:
        raise document.error(place, f"runs from {span.low:g} down to {span.high:g}. Swap them.")
    if span.log and (span.low <= 0 or span.step):
        raise document.error(place, "is logarithmic, so it must start above 0 and have no step.")
    return span


def require_commas(document: Document, place: Place, items: Sequence[Any]) -> None:
    """In a list of values, 10 100 500 is more likely three numbers than one."""
    for index, item in enumerate(items):
        if isinstance(item, Bare) and " " in item and could_be_several(item, fewest=2):
            raise document.error(
                (*place, index),
                f"is {item}, which could be one number or several. Write {item.replace(' ', '')} or {as_list(item)}.",
            )


class _Sobol(Model):
    samples: int = Field(ge=1, le=MAX_POINTS)
    seed: int = Field(0, ge=0)
    space: object


class Grid:
    def __init__(
        self, document: Document, section: Any, fields: Mapping[str, FieldInfo], what: str, home: Place = ("grid",)
    ) -> None:
        self._document = document
        self._fields = fields
        self._what = what
        entries = document.mapping(home, section, [*fields, "zip", "sobol", "exclude"], what)
        self.places: dict[str, Place] = {}  # of every parameter that the grid varies
        self._axes: list[tuple[Set[str], Sequence[Point]]] = []  # each with the parameters that it varies
        for name, value in entries.items():
            place: Place = (*home, name)
            if name == "zip":
                self._axes += [self._zipped(at, group) for at, group in _one_or_many(place, value)]
            elif name == "sobol":
                self._axes.append(self._sampled(place, value))
            elif name != "exclude":
                self._axes.append(_axis({name: self._values(name, place, value)}))
        self.size = self.size_in(self.places.keys())
        if self.size > MAX_POINTS:
            raise document.error(home, f"has {self.size:,} points; the limit is {MAX_POINTS:,}. Use sobol.")
        self._rules = _one_or_many((*home, "exclude"), entries.get("exclude") or [])

    def size_in(self, names: Set[str]) -> int:
        """The number of points before exclusions, if only these parameters count."""
        return math.prod(len(points) for varied, points in self._axes if varied & names)

    def points(self) -> Iterator[Point]:
        exclusions = [self._exclusion(place, rule) for place, rule in self._rules]
        for parts in itertools.product(*(points for _, points in self._axes)):
            point = {name: given for part in parts for name, given in part.items()}
            if not any(
                all(is_among(self._typed(name, point[name]), values) for name, values in rule.items())
                for rule in exclusions
            ):
                yield point

    def _claim(self, name: str, place: Place) -> None:
        if name in self.places:
            first = self._document.where(self.places[name])
            raise self._document.error(place, f"is varied twice (also at {first}). Keep one.")
        self.places[name] = place

    def _values(self, name: str, place: Place, value: Any) -> Sequence[Given]:
        self._claim(name, place)
        if isinstance(value, Mapping):
            steps = self._steps(name, place, value)
            return _Computed(len(steps), lambda index: Given(steps[index], place))
        if not isinstance(value, list | tuple | range):
            self._require_one(name, place, value)
            return [Given(value, place)]
        if not value:
            raise self._document.error(place, "is empty. List at least one value, or remove it.")
        if not isinstance(value, range):
            require_commas(self._document, place, value)
        return _Computed(len(value), lambda index: Given(value[index], (*place, index)))

    def _require_one(self, name: str, place: Place, value: Any) -> None:
        """A lone value with commas or spaces is more likely a list whose brackets were forgotten."""
        annotation = self._fields[name].annotation
        if not isinstance(value, Bare) or value in choices_of(annotation):
            return
        is_phrase = annotation is str and not re.fullmatch(r"[\d. ]+", value)
        if "," in value or (" " in value and not is_phrase):
            raise self._document.error(
                place,
                f"is {value}, which could be one value or several. For several, write {as_list(value)}. "
                "For one, write a number with neither commas nor spaces, or put text in quotes.",
            )

    def _steps(self, name: str, place: Place, value: Any) -> Sequence[float]:
        span = read_range(self._document, place, value, self._is_whole(name))
        if span.count and not span.step:
            last = span.count - 1
            convert: Callable[[float], float] = round if self._is_whole(name) else float
            return _Computed(span.count, lambda index: convert(span.at(index / last)))
        if span.count or not (span.step or self._is_whole(name)):
            raise self._document.error(place, "needs either a step or a count. Give one of them.")
        # In decimals, so that three steps of 0.1 are the 0.3 that a person would list.
        low, high, step = (Decimal(repr(number)) for number in (span.low, span.high, span.step or 1))
        if (count := int((high - low) / step) + 1) > MAX_POINTS:
            raise self._document.error(place, f"has {count:,} values. Use a larger step.")
        return _Computed(count, lambda index: float(low + index * step))

    def _zipped(self, place: Place, group: Any) -> tuple[Set[str], Sequence[Point]]:
        entries = self._document.mapping(place, group, self._fields, self._what)
        columns = {name: self._values(name, (*place, name), value) for name, value in entries.items()}
        if len({len(column) for column in columns.values()}) != 1:
            lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items()) or "it has none"
            raise self._document.error(place, f"needs lists of one length, but {lengths}. Even them out.")
        return _axis(columns)

    def _sampled(self, place: Place, section: Any) -> tuple[Set[str], Sequence[Point]]:
        sobol = self._document.validate(place, section, _Sobol, "a key of sobol")
        place = (*place, "space")
        space = dict.fromkeys(sobol.space) if isinstance(sobol.space, list) else sobol.space
        entries = self._document.mapping(place, space, self._fields, self._what)
        if not entries:
            raise self._document.error(place, "is empty. Name the parameters to sample.")
        # Sorted, so that the order of the keys does not change the sample.
        dimensions = {name: self._dimension(name, (*place, name), entries[name]) for name in sorted(entries)}

        @cache
        def sample() -> list[list[float]]:
            from scipy.stats import qmc

            with warnings.catch_warnings(action="ignore"):  # any number of samples will do, not only powers of two
                return qmc.Sobol(len(dimensions), rng=sobol.seed).random(sobol.samples).tolist()

        def point(index: int) -> Point:
            return {
                name: Given(self._pick(name, dimension, fraction), (*place, name))
                for (name, dimension), fraction in zip(dimensions.items(), sample()[index], strict=True)
            }

        return dimensions.keys(), _Computed(sobol.samples, point)

    def _dimension(self, name: str, place: Place, value: Any) -> Range | list[Any]:
        if value is not None and not (isinstance(value, Mapping) and not {"step", "count"} & set(value)):
            return [given.value for given in self._values(name, place, value)]
        self._claim(name, place)
        if value is not None:
            return read_range(self._document, place, value, self._is_whole(name))
        field = self._fields[name]
        tuning = tuning_of(field)
        kinds = alternatives(field.annotation)
        if tuning.values and (int in kinds or float in kinds):
            return Range(low=tuning.values[0], high=tuning.values[-1], log=tuning.log)
        if listed := tuning.values or choices_of(field.annotation) or (bool in kinds and [False, True]):
            return list(listed)
        raise self._document.error(place, "has no tuning range of its own. Give it one: {from: 1, to: 9}")

    def _pick(self, name: str, dimension: Range | list[Any], fraction: float) -> Any:
        if isinstance(dimension, list):
            return dimension[int(fraction * len(dimension))]
        if self._is_whole(name):  # one wider, so that both ends get a full share
            wider = dimension.model_copy(update={"high": dimension.high + 1})
            return min(int(dimension.high), math.floor(wider.at(fraction)))
        return dimension.at(fraction)

    def _exclusion(self, place: Place, rule: Any) -> dict[str, list[Any]]:
        entries = self._document.mapping(place, rule, self.places, "varied by this grid")
        if not entries:
            raise self._document.error(place, "is empty. Name the values to leave out, or remove it.")
        result: dict[str, list[Any]] = {}
        for name, value in entries.items():
            varied = [self._typed(name, point[name]) for names, axis in self._axes if name in names for point in axis]
            items = value if isinstance(value, list) else [value]
            result[name] = [self._typed(name, Given(item, (*place, name))) for item in items]
            if stray := [item for item in result[name] if not is_among(item, varied)]:
                raise self._document.error((*place, name), f"is {stray[0]}, which the grid never takes. Correct it.")
        return result

    def _typed(self, name: str, given: Given) -> Any:
        annotation = self._fields[name].annotation
        try:
            value = as_meant(given.value, annotation)
            return TypeAdapter(bool).validate_python(value) if annotation is bool else value
        except ValueError:
            return given.value  # refused later, with the other bad values

    def _is_whole(self, name: str) -> bool:
        kinds = alternatives(self._fields[name].annotation)
        return int in kinds and float not in kinds


def _axis(columns: Mapping[str, Sequence[Given]]) -> tuple[Set[str], Sequence[Point]]:
    """Of parameters whose values change together."""
    length = len(next(iter(columns.values())))
    return columns.keys(), _Computed(length, lambda index: {name: column[index] for name, column in columns.items()})


def _one_or_many(place: Place, value: Any) -> list[tuple[Place, Any]]:
    return [((*place, i), item) for i, item in enumerate(value)] if isinstance(value, list) else [(place, value)]
