"""A solver's parameters, as `sweep solvers` lists them."""

import json
from typing import Any

from pydantic.fields import FieldInfo

from sweep.api.parameters import tuning_of
from sweep.files.model import alternatives, choices_of

_KINDS = {int: "whole", float: "number", bool: "true | false", str: "text", type(None): "none"}
_SIGNS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


def describe_parameter(name: str, field: FieldInfo) -> dict[str, str]:
    kinds = alternatives(field.annotation)
    tuning = tuning_of(field)
    bounds = [
        f"{sign} {_text(getattr(item, key))}"
        for item in field.metadata
        for key, sign in _SIGNS.items()
        if hasattr(item, key)
    ]
    valid = [*map(_text, choices_of(field.annotation)), *(_KINDS[kind] for kind in _KINDS if kind in kinds)]
    if bounds and valid:
        valid[0] += " " + ", ".join(bounds)
    searched = (" to " if int in kinds or float in kinds else " | ").join(map(_text, tuning.values or ()))
    conditions = " and ".join(f"{other} is {_text(value)}" for other, value in tuning.when)
    return {
        "parameter": name,
        "default": "required" if field.is_required() else _text(field.get_default(call_default_factory=True)),
        "valid": " | ".join(valid),
        "tuning": searched + (" (log)" if tuning.log else ""),
        "help": (field.description or "") + (f" Used when {conditions}." if conditions else ""),
    }


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value, default=str)
