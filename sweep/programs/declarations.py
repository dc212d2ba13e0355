"""A program's parameters, from their declarations in a config to a typed model."""

import re
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import create_model

from sweep.api import Parameters, parameter
from sweep.api.reading.document import Document, Place
from sweep.api.reading.model import as_meant
from sweep.api.reading.numbers import parse_number

_KEYS = ("default", "type", "from", "to", "log", "choices", "help")
_TYPES: dict[str, type] = {"whole": int, "number": float, "truth": bool, "text": str}
_TRUTHS = {"true": True, "false": False}


def read_declarations(document: Document, place: Place, section: Any) -> dict[str, dict[str, Any]]:
    """Each with its type written out, and its values of that type."""
    names = [str(name) for name in section] if isinstance(section, Mapping) else []
    entries = document.mapping(place, section, names, "a parameter")
    return {name: _read(document, (*place, name), entry) for name, entry in entries.items()}


def model_of(name: str, declared: Mapping[str, Mapping[str, Any]]) -> type[Parameters]:
    fields: dict[str, Any] = {}
    for own, entry in declared.items():
        kind: Any = _TYPES[entry["type"]]
        tune = (entry["from"], entry["to"]) if "from" in entry else None
        if "choices" in entry:
            kind, tune = Literal[tuple(entry["choices"])], tuple(entry["choices"])
        fields[own] = kind, parameter(entry["default"], entry.get("help", ""), tune=tune, log=entry.get("log", False))
    return create_model(name, __base__=Parameters, **fields)


def _read(document: Document, place: Place, entry: Any) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        entry = {"choices": entry} if isinstance(entry, list) else {"default": entry}
    entry = document.mapping(place, entry, _KEYS, "a key of a parameter")
    choices = entry.get("choices", [])
    if not isinstance(choices, list) or ("from" in entry) != ("to" in entry) or (choices and "from" in entry):
        raise document.error(place, "may have a list of choices, or both from and to. Give it one of the two.")
    if entry.setdefault("default", choices[0] if choices else None) is None:
        raise document.error(place, "needs a default, as in {default: 0.5, from: 0, to: 1}")
    values = {key: entry[key] for key in ("default", "from", "to") if key in entry}
    kind = str(entry.get("type") or _kind_of([*values.values(), *choices]))
    if kind not in _TYPES or ("from" in entry and kind not in ("whole", "number")):
        raise document.error(place, "needs the type whole, number, truth or text, and a range needs numbers.")
    try:
        typed = {key: _typed(value, kind) for key, value in values.items()}
        typed |= {"choices": list(dict.fromkeys(_typed(choice, kind) for choice in choices))} if choices else {}
        typed |= {"log": _typed(entry["log"], "truth")} if "log" in entry else {}
    except ValueError as error:
        raise document.error(place, f"has a value that {error}.") from None
    if choices and typed["default"] not in typed["choices"]:
        raise document.error(place, "has a default that is not among its choices. Add it to them.")
    if "from" in typed and not (0 if typed.get("log") else -float("inf")) < typed["from"] < typed["to"]:
        raise document.error(place, "needs from below to, and above 0 on a log scale. Correct the range.")
    return typed | {"type": kind} | ({"help": str(entry["help"])} if "help" in entry else {})


def _kind_of(values: list[Any]) -> str:
    """By how the values are written: 1 is whole, and 1.0 is not."""
    texts = [str(value) for value in values]
    if all(text.casefold() in _TRUTHS for text in texts):
        return "truth"
    try:
        numbers = [parse_number(text) for text in texts]
    except ValueError:
        return "text"
    pointed = any(re.search(r"[.,]\d*$", text) for text in texts)
    return "number" if pointed or any(isinstance(number, float) for number in numbers) else "whole"


def _typed(value: Any, kind: str) -> Any:
    if isinstance(value, list | dict) or value is None:
        raise ValueError("is not one plain value. Write a number or a word")
    if kind == "text":
        return str(value)
    if kind == "truth":
        if str(value).casefold() not in _TRUTHS:
            raise ValueError("is neither true nor false")
        return _TRUTHS[str(value).casefold()]
    number = as_meant(value, float)
    if kind == "whole" and number != int(number):
        raise ValueError("is not a whole number. Give it the type number")
    return _TYPES[kind](number)
