"""What a file's parameters mean: which are active, within which bounds, and what is forbidden."""

import itertools
import math
import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, Literal

from pydantic import create_model, model_validator

from sweep.api import InputError, Parameters, parameter
from sweep.api.parameters import RESERVED
from sweep.programs.runners.expressions import evaluate, truth
from sweep.programs.runners.parameters import Parameter, ParameterFile

Values = dict[str, Any]  # by the file's names; None where a parameter is inactive


def column(name: str) -> str:
    """A parameter's name in railsweep: its own, unless that is taken."""
    return name + "_" if name in RESERVED or hasattr(Parameters, name) else name if name[0] != "_" else "p" + name


class RunnerSpace:
    def __init__(self, file: ParameterFile) -> None:
        self.file = file
        self.ranges: dict[str, tuple[float, float]] = {}  # the widest that each number's bounds can be
        for name in file.order:
            if file.parameters[name].bounds:
                self.ranges[name] = self._widest(file.parameters[name])

    def bounds(self, own: Parameter, values: Mapping[str, Any]) -> tuple[float, float] | None:
        """None if the parameter is inactive, as it is when a bound depends on one that is."""
        if own.condition and not truth(evaluate(own.condition, values)):
            return None
        return self._bounds(own, values) if own.bounds else (0, 0)

    def deciding(self, name: str) -> list[str]:
        """The parameters on which it depends whether this one is active, each after those that it depends on."""
        needed = self.file.parameters[name].needs()
        for other in reversed(self.file.order):
            needed |= self.file.parameters[other].needs() if other in needed else set()
        return [other for other in self.file.order if other in needed]

    def is_active(self, name: str, params: Mapping[str, Any]) -> bool:
        """`params` has the deciding parameters, by their columns."""
        deciding = self.deciding(name)
        with suppress(ValueError):
            values = self.settled({other: params[column(other)] for other in deciding}, deciding)
            return self.bounds(self.file.parameters[name], values) is not None
        return False

    def settled(self, given: Mapping[str, Any], names: Sequence[str] = ()) -> Values:
        """Inactive parameters lose their values, active ones get one, and each number comes within its bounds.

        With `names`, only those are settled.
        """
        values: Values = {}
        value: Any
        for name in names or self.file.order:
            own = self.file.parameters[name]
            value = own.default if given.get(name) is None else given[name]
            if (bounds := self.bounds(own, values)) is None:
                values[name] = None
            elif own.choices:
                middle = len(own.choices) // 2 if own.kind == "o" else 0
                values[name] = own.choices[middle] if value is None else value
            elif bounds[0] > bounds[1]:
                raise ValueError(f"{name} has no value between its bounds {bounds[0]:g} and {bounds[1]:g}")
            else:
                if value is None or not bounds[0] <= value <= bounds[1]:
                    value = _at(own, bounds, 0.5 if value is None else _share(own, self.ranges[name], value))
                rounded = round(value) if own.kind == "i" else round(float(value), own.digits)
                values[name] = min(max(rounded, bounds[0]), bounds[1])
        return values

    def broken_rule(self, values: Values) -> str | None:
        return next((place for place, rule in self.file.forbidden if truth(evaluate(rule, values))), None)

    def centre(self) -> Values:
        """The defaults, or else the middles and first choices. If that is forbidden, any setting that is not."""
        rng = random.Random(0)
        given = dict[str, Any]()
        for _ in range(5000):
            try:
                if not self.broken_rule(values := self.settled(given)):
                    return values
            except ValueError:
                pass
            given = {
                name: rng.choice(own.choices) if own.choices else _at(own, self.ranges[name], rng.random())
                for name, own in self.file.parameters.items()
            }
        place = self.file.forbidden[0][0] if self.file.forbidden else self.file.parameters[self.file.order[-1]].place
        raise InputError(f"{place}: the forbidden combinations and the bounds leave no setting. Loosen them.")

    def tuning(self) -> dict[str, Any]:
        """As a study's `space`. A parameter with one value is not tuned."""
        return {
            column(name): {"ordered" if own.kind == "o" else "choices": list(own.choices)}
            if own.choices
            else {"from": self.ranges[name][0], "to": self.ranges[name][1], "log": own.log}
            for name, own in self.file.parameters.items()
            if len(set(own.choices or self.ranges[name])) > 1
        }

    def rules(self) -> list[Any]:
        """What limits the settings beyond their widest ranges, as JSON can hold it."""
        limits = {name: [own.condition, own.bounds, own.digits] for name, own in self.file.parameters.items()}
        return [limits, [rule for _, rule in self.file.forbidden]]

    def values(self, params: Parameters) -> list[tuple[Parameter, str]]:
        """The active parameters, each with its value as text."""
        active = []
        for name, own in self.file.parameters.items():
            if (value := getattr(params, column(name))) is not None:
                text = f"{Decimal(repr(float(value))).normalize():f}" if own.kind == "r" else str(value)
                active.append((own, text))
        return active

    def model(self, title: str) -> type[Parameters]:
        def settle(params: Parameters) -> Parameters:
            values = self.settled({name: getattr(params, column(name)) for name in self.file.order})
            if place := self.broken_rule(values):
                raise ValueError(f"these parameters are forbidden at {place}. Change one.")
            vars(params).update({column(name): value for name, value in values.items()})
            return params

        fields: dict[str, Any] = {}
        for name, default in self.centre().items():
            own = self.file.parameters[name]
            kind: Any = Literal[own.choices] if own.choices else int if own.kind == "i" else float
            low, high = self.ranges.get(name, (None, None))
            tune = own.choices or self.ranges[name]
            declared = parameter(default, ge=low, le=high, tune=tune if len(set(tune)) > 1 else None, log=own.log)
            fields[column(name)] = kind | None, declared
        validators: Any = {"_settle": model_validator(mode="after")(settle)}
        ordered = {column(name): fields[column(name)] for name in self.file.parameters}
        return create_model(title, __base__=Parameters, __validators__=validators, **ordered)

    def _bounds(self, own: Parameter, values: Mapping[str, Any]) -> tuple[float, float] | None:
        try:
            low, high = (float(evaluate(bound, values)) for bound in own.bounds)
            if own.kind == "i":
                return math.ceil(low), math.floor(high)
            return _rounded(low, own.digits, 1), _rounded(high, own.digits, -1)
        except (TypeError, ValueError, OverflowError):
            return None

    def _widest(self, own: Parameter) -> tuple[float, float]:
        """Over the ends and the middles of the ranges that the bounds depend on."""
        names = sorted({name for bound in own.bounds for name in bound.names()})
        options = [
            self.file.parameters[name].choices or (*self.ranges[name], sum(self.ranges[name]) / 2) for name in names
        ]
        corners = itertools.islice(itertools.product(*options), 20_000)
        found = [self._bounds(own, dict(zip(names, corner, strict=True))) for corner in corners]
        usable = [bounds for bounds in found if bounds and bounds[0] <= bounds[1]]
        if not usable:
            raise InputError(f"{own.place}: {own.name} needs two finite numbers as bounds, the lower one first.")
        low = min(low for low, _ in usable)
        high = max(high for _, high in usable)
        if own.log and low <= 0:
            raise InputError(f"{own.place}: {own.name} is on a log scale, so its bounds must be above 0. Raise them.")
        return low, high


def _rounded(bound: float, digits: int, inwards: int) -> float:
    """To the nearest number with these digits that is not outside the range."""
    if not math.isfinite(bound):
        raise OverflowError
    nearest = round(bound, digits)
    is_inside = inwards * (nearest - bound) >= 0 or math.isclose(
        nearest, bound, rel_tol=1e-9, abs_tol=0.1 ** (digits + 6)
    )
    return nearest if is_inside else round(nearest + inwards * 0.1**digits, digits)


def _at(own: Parameter, bounds: tuple[float, float], share: float) -> float:
    low, high = bounds
    return low * (high / low) ** share if own.log else low + (high - low) * share


def _share(own: Parameter, bounds: tuple[float, float], value: float) -> float:
    low, high = bounds
    return math.log(value / low) / math.log(high / low) if own.log else (value - low) / (high - low)
