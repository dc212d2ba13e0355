"""Typed records whose text is converted by the type that is expected, so `no` and `1e3` cannot be misread."""

import types
import typing
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from sweep.api.reading.numbers import parse_number

_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "list": "a list such as [a, b]",
    "tuple": "a list such as [a, b]",
    "dict": "a mapping such as {key: value}",
    "model": "a mapping such as {key: value}",
}


class Model(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True, protected_namespaces=()
    )

    @field_validator("*", mode="before")
    @classmethod
    def _convert(cls, value: Any, info: ValidationInfo) -> Any:
        return as_meant(value, cls.model_fields[info.field_name or ""].annotation)


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, without their annotations."""
    origin = typing.get_origin(annotation)
    if origin is Annotated:
        return alternatives(typing.get_args(annotation)[0])
    if origin in (typing.Union, types.UnionType):
        return [kind for member in typing.get_args(annotation) for kind in alternatives(member)]
    return [annotation]


def choices_of(annotation: Any) -> list[Any]:
    literals = [kind for kind in alternatives(annotation) if typing.get_origin(kind) is Literal]
    return [choice for kind in literals for choice in typing.get_args(kind)]


def as_meant(value: Any, annotation: Any) -> Any:
    kinds = alternatives(annotation)
    numeric = int in kinds or float in kinds
    if isinstance(value, bool) and numeric and bool not in kinds:
        raise ValueError("is not a number. Write one such as 12 or 0.5")
    if isinstance(value, list | tuple):
        for kind in kinds:
            if (typing.get_origin(kind) or kind) in (list, tuple):
                members = [member for member in typing.get_args(kind) if member is not ...] or [Any]
                return [as_meant(item, members[min(i, len(members) - 1)]) for i, item in enumerate(value)]
    if Any in kinds:
        return _guess(value)
    if not isinstance(value, str):
        return value
    if value in choices_of(annotation):
        return value
    for choice in choices_of(annotation):
        if _spelling(str(choice)) == _spelling(value):
            return choice
    if type(None) in kinds and str not in kinds and value.casefold() == "none":
        return None
    if numeric and (str in kinds or bool in kinds):
        return _guess(value)
    return parse_number(value) if numeric else value


def _spelling(choice: str) -> str:
    return choice.casefold().replace("_", "-").replace(" ", "-")


def _guess(value: Any) -> Any:
    if isinstance(value, list):
        return [_guess(item) for item in value]
    if isinstance(value, dict):
        return {key: _guess(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    try:
        return parse_number(value)
    except ValueError:
        return {"true": True, "false": False}.get(value.casefold(), value)


def explain(error: ErrorDetails) -> str:
    """What is wrong with a value, as the rest of a sentence that starts with its name."""
    kind, context = error["type"], error.get("ctx", {})
    value = "empty" if error["input"] is None else str(error["input"])[:60]
    if kind == "missing":
        return "is missing. Add it."
    if kind in _BOUNDS:
        key, words = _BOUNDS[kind]
        return f"is {value}, but must be {words} {context[key]:.15g}."
    if kind == "literal_error":
        return f"is {value}, but must be {context['expected']}."
    if kind == "too_short":
        return f"is too short. Give it at least {context['min_length']}."
    if kind == "value_error":
        return f"is {value}, which {context['error']}."
    if expected := _KINDS.get(kind.partition("_")[0]):
        return f"is {value}, but must be {expected}."
    return f"is {value}: {error['msg']}."
