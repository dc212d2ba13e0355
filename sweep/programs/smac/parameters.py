"""A .pcs file or ConfigSpace's JSON or YAML, read by ConfigSpace and put in the terms of irace's parameters."""

import functools
import io
import math
import warnings
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.files.document import MAX_BYTES
from sweep.files.text import read_text
from sweep.programs.runners.expressions import Node
from sweep.programs.runners.parameters import Parameter, ParameterFile, digits_for
from sweep.programs.smac.pcs import FORM, read_pcs, refusing

_SIGNIFICANT_DIGITS = 4
_SIGNS = {  # by a part of the name of ConfigSpace's class; the first that fits counts
    "NotEquals": "!=",
    "LessThanEquals": "<=",
    "GreaterThanEquals": ">=",
    "LessThan": "<",
    "GreaterThan": ">",
    "Equals": "==",
}


def read_configuration_space(path: Path) -> ParameterFile:
    space = _load(path)
    if not len(space):
        raise InputError(f"{path}:1: it declares no parameter. {FORM}")
    conditions = {_child(condition): _rule(condition) for condition in space.conditions}
    parameters = {name: _parameter(path, own, conditions.get(name)) for name, own in space.items()}
    forbidden = [(f"{path} ({clause})", _rule(clause)) for clause in space.forbidden_clauses]
    return ParameterFile(parameters, list(parameters), forbidden)  # ConfigSpace lists parents first


def _load(path: Path) -> Any:
    text = read_text(path, None, MAX_BYTES).replace("\xa0", " ")
    with warnings.catch_warnings(action="ignore"):  # that the .pcs readers will be retired
        from ConfigSpace import ConfigurationSpace

        if path.suffix.lower() not in (".json", ".yaml", ".yml"):
            return read_pcs(path, text)
        read = ConfigurationSpace.from_json if path.suffix.lower() == ".json" else ConfigurationSpace.from_yaml
        with refusing(path):
            return read(io.StringIO(text))


def _parameter(path: Path, own: Any, condition: Node | None) -> Parameter:
    place = f"{path} ({own.name})"
    switch = f"-{own.name}"
    if choices := _choices(own):
        kind = "o" if hasattr(own, "sequence") else "c"
        return Parameter(
            own.name, switch, kind, place, choices=choices, condition=condition, default=str(own.default_value)
        )
    is_whole = "Integer" in type(own).__name__
    low, high, default = map(int if is_whole else float, (own.lower, own.upper, own.default_value))
    wanted = _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(low if own.log else high - low))
    digits = digits_for(place, [low, high, default], max(0, wanted))
    bounds = Node("value", (low,)), Node("value", (high,))
    kind = "i" if is_whole else "r"
    return Parameter(own.name, switch, kind, place, bool(own.log), (), bounds, condition, digits, default)


def _choices(own: Any) -> tuple[str, ...]:
    """As the wrapper is given them. A constant is its only choice, and a range has none."""
    if hasattr(own, "lower"):
        return ()
    listed = getattr(own, "choices", None) or getattr(own, "sequence", None) or [own.default_value]
    return tuple(map(str, listed))


def _child(condition: Any) -> str:
    return _child(condition.components[0]) if hasattr(condition, "components") else condition.child.name


def _rule(rule: Any) -> Node:
    """A condition or a forbidden clause. Neither holds of an inactive parameter, as with R's NA."""
    kind = type(rule).__name__
    if hasattr(rule, "components"):
        joint = "|" if "Or" in kind else "&"
        return functools.reduce(lambda left, right: Node(joint, (left, right)), map(_rule, rule.components))
    sign = next((sign for part, sign in _SIGNS.items() if part in kind), None)
    if hasattr(rule, "left"):
        return Node(sign or "==", (Node("name", (rule.left.name,)), Node("name", (rule.right.name,))))
    subject = rule.parent if hasattr(rule, "parent") else rule.hyperparameter
    name = Node("name", (subject.name,))
    choices = _choices(subject)
    if sign is None:
        return _among(name, [str(value) if choices else float(value) for value in rule.values])
    if not choices:
        return Node(sign, (name, Node("value", (float(rule.value),))))
    if sign in ("==", "!="):
        return Node(sign, (name, Node("value", (str(rule.value),))))
    position = choices.index(str(rule.value))  # an ordinal's order is that of its list
    is_strict = len(sign) == 1
    return _among(name, choices[: position + 1 - is_strict] if sign[0] == "<" else choices[position + is_strict :])


def _among(name: Node, values: Any) -> Node:
    return Node("%in%", (name, Node("c", tuple(Node("value", (value,)) for value in values))))
