"""Simulated solvers that share a difficulty with some real one. Their runs cost nothing."""

import math
import random
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import create_model

from sweep import Outcome, Parameters, Solver, parameter

Expected = Callable[[Mapping[str, Any], np.random.Generator], float]  # a logarithm; the generator is the instance's

_FIXED = np.random.default_rng(1)
_SWITCH_EFFECTS = np.append(_FIXED.laplace(0.01, 0.03, 26), [0.8, 0.3])
_RANGE_WEIGHTS = _FIXED.exponential(0.25, 12)
_RANGE_OPTIMA = _FIXED.uniform(0.1, 0.9, 12)
_TWIST = np.linalg.qr(_FIXED.normal(size=(8, 8)))[0] * np.geomspace(0.4, 2.5, 8)
_MERITS = _FIXED.exponential(1, 44) ** 1.5


def _shape(name: str, fields: dict[str, Any], expected: Expected, noise: float, is_logarithm: bool = False) -> Any:
    class Shape(Solver[int, Any]):
        parameters = create_model(name, __base__=Parameters, **fields)

        def generate(self, instance: str) -> int:
            return random.Random(instance).getrandbits(32)

        def solve(self, instance: int, params: Any, seed: int) -> Outcome:
            values = dict(params)
            rng = np.random.default_rng(instance)
            size, spread = rng.normal(size=2)
            luck = random.Random(str((instance, seed, values))).gauss(0, noise * math.exp(spread / 2))
            logarithm = 1.5 * size + expected(values, rng) + (luck if seed else 0)
            return Outcome(logarithm if is_logarithm else math.exp(logarithm))

    Shape.__name__ = Shape.__qualname__ = name
    return Shape


def _ranges(prefix: str, count: int, default: float, **more: Any) -> dict[str, Any]:
    return {f"{prefix}{index}": (float, parameter(default, tune=(0, 1), **more)) for index in range(count)}


def _numbers(values: Mapping[str, Any], prefix: str, count: int) -> Any:
    return np.array([values[f"{prefix}{index}"] for index in range(count)], float)


def _switches(values: Mapping[str, Any], rng: np.random.Generator) -> float:
    """Many small effects, as a SAT solver has. On one instance in six, each change has a large effect of its own."""
    on = _numbers(values, "on", len(_SWITCH_EFFECTS))
    ranges = _numbers(values, "x", len(_RANGE_WEIGHTS))
    own = rng.normal(0, 0.4 if rng.random() < 1 / 6 else 0.03, len(on) + len(ranges))
    quirk = own @ np.append(on, ranges - 0.5) - own[: len(on)].sum() / 2
    return float(on @ _SWITCH_EFFECTS + _RANGE_WEIGHTS @ (ranges - _RANGE_OPTIMA) ** 2 + math.tanh(quirk))


def _valley(values: Mapping[str, Any], rng: np.random.Generator) -> float:
    """Parameters that interact, and steep walls, as an evolution strategy has."""
    moved = (_numbers(values, "x", 8) - _RANGE_OPTIMA[:8] - rng.normal(0, 0.08, 8)) @ _TWIST
    return float(0.6 * (moved**2).sum() + 3 * max(0, values["x0"] * values["x1"] - 0.5))


def _branches(values: Mapping[str, Any], rng: np.random.Generator) -> float:
    """The best method is poor until its own parameters are right."""
    floor, steepness = {"a": (0.4, 1), "b": (0, 5), "c": (0.25, 2)}[values["kind"]]
    own = _numbers(values, values["kind"], 3) - _RANGE_OPTIMA[:3]
    return float(rng.lognormal(0, 0.7) * (floor + steepness * (own**2).sum() + (values["x0"] - 0.8) ** 2))


def _crowd(values: Mapping[str, Any], rng: np.random.Generator) -> float:
    """An ALNS with 44 operators, a few of them good, and 30 other parameters whose defaults are nearly right."""
    weights = _numbers(values, "w", len(_MERITS)) + 1e-9
    others = _numbers(values, "x", 30) - 0.4
    return float(0.02 * (others**2).sum() - 0.12 * math.log(weights @ _MERITS / weights.sum()))


_ON = {f"on{index}": (bool, parameter(False, tune=(False, True))) for index in range(len(_SWITCH_EFFECTS))}
_KINDS = {"kind": (str, parameter("a", tune=tuple("abc")))} | _ranges("x", 1, 0.3)
for _kind in "abc":
    _KINDS |= _ranges(_kind, 3, 0.5, when={"kind": _kind})

Switches = _shape("Switches", _ON | _ranges("x", 12, 0.5), _switches, 0.12)
Valley = _shape("Valley", _ranges("x", 8, 0.5), _valley, 0.2)
Branches = _shape("Branches", _KINDS, _branches, 0.3, is_logarithm=True)
Crowd = _shape("Crowd", _ranges("w", len(_MERITS), 0.2) | _ranges("x", 30, 0.5), _crowd, 0.06)
