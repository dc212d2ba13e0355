"""Typed records whose text is converted by the type that is expected, so `no` and `1e3` cannot be misread."""

import re
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from sweep.files.commas import as_list, could_be_several
from sweep.files.numbers import parse_number
from sweep.files.values import Bare, is_same

_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}
_KINDS = {
    "int": "an integer",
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
    """A value from a config, as what the annotation expects. A ValueError's message completes "the value ..."."""
    if annotation is type(value) and annotation in (bool, int, float):
        return value
    kinds = alternatives(annotation)
    numeric = int in kinds or float in kinds
    takes_text = str in kinds or Any in kinds
    if isinstance(value, bool) and numeric and bool not in kinds:
        raise ValueError("is not a number. Write one such as 12 or 0.5")
    if isinstance(value, list | tuple | dict):
        return _members_as_meant(value, kinds)
    choices = choices_of(annotation)
    if choices and (found := _choices_meant(value, choices, by_number=not numeric and not takes_text)):
        return found[0]
    if not isinstance(value, str) or object in kinds:
        return value
    if takes_text and not isinstance(value, Bare):
        return value
    if type(None) in kinds and not takes_text and value.casefold() == "none":
        return None
    if int in kinds and float not in kinds:
        _require_clearly_whole(value)
    if Any in kinds or (numeric and (str in kinds or bool in kinds)):
        return _guess(value)
    if numeric and could_be_several(value, fewest=3):
        raise ValueError(
            f"could be one number or several. Write {re.sub('[, ]', '', value)}, or in a grid {as_list(value)}"
        )
    return parse_number(value) if numeric else str(value)


def _members_as_meant(value: Any, kinds: list[Any]) -> Any:
    containers = (dict, Mapping) if isinstance(value, dict) else (list, tuple, set, frozenset, Sequence)
    kind = next((kind for kind in kinds if (typing.get_origin(kind) or kind) in containers), None)
    if kind is None and Any not in kinds:
        return value
    members = [member for member in typing.get_args(kind) if member is not ...] or [Any]
    if isinstance(value, dict):
        return {key: as_meant(item, members[-1]) for key, item in value.items()}
    items = [as_meant(item, members[min(i, len(members) - 1)]) for i, item in enumerate(value)]
    return value if kind is None and isinstance(value, tuple) else items


def _choices_meant(value: Any, choices: list[Any], by_number: bool) -> list[Any]:
    """The very choice, or else those that differ only in case and punctuation, or else the one of the same number."""
    if exact := [choice for choice in choices if is_same(choice, value)]:
        return exact
    if isinstance(value, str) and (alike := [one for one in choices if _spelling(str(one)) == _spelling(value)]):
        return alike
    number = _number_in(value) if by_number else None
    equal = [choice for choice in choices if number is not None and _number_in(choice) == number]
    return equal if len(equal) == 1 else []


def _number_in(value: Any) -> float | None:
    try:
        return None if isinstance(value, bool) else parse_number(str(value))
    except ValueError:
        return None


def _spelling(choice: str) -> str:
    return choice.casefold().replace("_", "-").replace(" ", "-")


def _require_clearly_whole(text: str) -> None:
    if match := re.fullmatch(r"([+-]?[1-9]\d{0,2})\.(\d{3})", text.strip()):
        raise ValueError(f"could mean {match[1]}{match[2]} or {float(text):g}. Write it without the point")


def _guess(text: str) -> Any:
    """A number or a boolean where it looks like one. With zeros in front, as in 007, it is a code."""
    number = None if re.match(r"[+-]?0\d", text) or could_be_several(text, fewest=3) else _number_in(text)
    return {"true": True, "false": False}.get(text.casefold(), str(text)) if number is None else number


def explain(error: ErrorDetails) -> str:
    """What is wrong with a value, as the rest of a sentence that starts with its name."""
    kind = error["type"]
    context = error.get("ctx", {})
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
