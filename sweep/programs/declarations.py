"""A program's parameters, from their declarations in a config to a typed model and to the text that it is given."""

import logging
import re
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import create_model

from sweep.api import Parameters, parameter
from sweep.files.commas import as_list
from sweep.files.document import Document, Place, dotted
from sweep.files.model import as_meant
from sweep.files.numbers import parse_number
from sweep.files.values import Bare, is_among, position_of

log = logging.getLogger("sweep")

_KEYS = ("default", "type", "from", "to", "log", "choices", "help")
_TYPES: dict[str, type] = {"whole": int, "number": float, "truth": bool, "text": str}
_TRUTHS = {"true": True, "false": False}
# The spellings of each type that any program can read.
_READABLE = {"whole": r"[+-]?\d+", "number": r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"}
_PADDED = re.compile(r"[+-]?0\d")  # as in 007, which is a code rather than a number


def read_declarations(document: Document, place: Place, section: Any) -> dict[str, dict[str, Any]]:
    """Each with its type written out. Choices are the text that the program gets; other values have that type."""
    names = [str(name) for name in section] if isinstance(section, Mapping) else []
    entries = document.mapping(place, section, names, "a parameter")
    return {name: _read(document, (*place, name), entry) for name, entry in entries.items()}


def model_of(name: str, declared: Mapping[str, Mapping[str, Any]]) -> type[Parameters]:
    fields: dict[str, Any] = {}
    for own, entry in declared.items():
        kind: Any = _TYPES[entry["type"]]
        tune = (entry["from"], entry["to"]) if "from" in entry else None
        if "choices" in entry:
            tune = tuple(_typed(choice, entry["type"]) for choice in entry["choices"])
            kind = Literal[tune]
        fields[own] = kind, parameter(entry["default"], entry.get("help", ""), tune=tune, log=entry.get("log", False))
    return create_model(name, __base__=Parameters, **fields)


def as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def unusual_spellings(declared: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[Any, str]]:
    """By parameter and value, the choices that were not typed as `as_text` writes them: 0.10, 1e-3 or True."""
    spellings = {
        name: {
            value: choice for choice in entry["choices"] if as_text(value := _typed(choice, entry["type"])) != choice
        }
        for name, entry in declared.items()
        if "choices" in entry
    }
    return {name: unusual for name, unusual in spellings.items() if unusual}


def _read(document: Document, place: Place, entry: Any) -> dict[str, Any]:
    if not isinstance(entry, Mapping):
        entry = {"choices": entry} if isinstance(entry, list) else {"default": entry}
    entry = document.mapping(place, entry, _KEYS, "a key of a parameter")
    choices = entry.get("choices", [])
    if not isinstance(choices, list) or ("from" in entry) != ("to" in entry) or (choices and "from" in entry):
        raise document.error(place, "may have a list of choices, or both from and to. Give it one of the two.")
    if entry.setdefault("default", choices[0] if choices else None) is None:
        raise document.error(place, "needs a default, as in {default: 0.5, from: 0, to: 1}")
    try:
        kind = str(entry.get("type") or _kind_of(entry))
        if kind not in _TYPES or ("from" in entry and kind not in ("whole", "number")):
            raise document.error(place, "needs the type whole, number, truth or text, and a range needs numbers.")
        typed = {key: _typed(entry[key], kind) for key in ("default", "from", "to") if key in entry}
        typed |= {"choices": _spelt(choices, kind)} if choices else {}
        typed |= {"log": _typed(entry["log"], "truth")} if "log" in entry else {}
    except ValueError as error:
        raise document.error(place, f"has a value that {error}.") from None
    if choices:
        values = tuple(_typed(choice, kind) for choice in typed["choices"])
        typed["default"] = as_meant(typed["default"], Literal[values])
        if not is_among(typed["default"], values):
            raise document.error(place, "has a default that is not among its choices. Add it to them.")
    if "from" in typed and not (0 if typed.get("log") else -float("inf")) < typed["from"] < typed["to"]:
        raise document.error(place, "needs from below to, and above 0 on a log scale. Correct the range.")
    for text in (text for text in choices or [entry["default"]] if isinstance(text, str) and not text.isprintable()):
        advice = "Within double quotes, YAML reads a backslash as the start of one: use single quotes."
        log.warning("%s: %s has %r, with a control character. %s", document.where(place), dotted(place), text, advice)
    return typed | {"type": kind} | ({"help": str(entry["help"])} if "help" in entry else {})


def _kind_of(entry: Mapping[str, Any]) -> str:
    """By how the values are written: 1 is whole, 1.0 is a number, and '1' is text."""
    values = entry.get("choices") or [entry[key] for key in ("default", "from", "to") if key in entry]
    texts = list(dict.fromkeys(map(as_text, values)))
    is_quoted = any(isinstance(value, str) and not isinstance(value, Bare) for value in values)
    if "from" not in entry and (is_quoted or any(map(_PADDED.match, texts))):
        return "text"
    if all(text.casefold() in _TRUTHS for text in texts):
        return "truth" if len({text.casefold() for text in texts}) == len(texts) else "text"
    if not entry.get("choices") and "from" not in entry and re.fullmatch(r"\d+,\d+", text := texts[0]):
        spellings = f"'{text}', {text.replace(',', '.')} or {as_list(text)}"
        raise ValueError(f"could be text, a number or a list. Write {spellings}")
    try:
        numbers = [parse_number(text) for text in texts]
    except ValueError:
        return "text"
    if not entry.get("choices"):
        pointed = any(re.search(r"[.,]\d*$", text) for text in texts)
        return "number" if pointed or any(isinstance(number, float) for number in numbers) else "whole"
    if len(set(numbers)) < len(numbers):  # as 3.1 and 3.10, which only their spelling tells apart
        return "text"
    return next((kind for kind, form in _READABLE.items() if all(re.fullmatch(form, text) for text in texts)), "text")


def _spelt(choices: list[Any], kind: str) -> list[str]:
    """As typed and without repeats. Where a type was declared, a spelling such as 10k is written out."""
    values = [_typed(choice, kind) for choice in choices]
    texts = [
        as_text(choice if re.fullmatch(_READABLE.get(kind, "(?s).*"), as_text(choice)) else value)
        for choice, value in zip(choices, values, strict=True)
    ]
    return [text for position, text in enumerate(texts) if position_of(values[position], values) == position]


def _typed(value: Any, kind: str) -> Any:
    if isinstance(value, list | dict) or value is None:
        raise ValueError("is not one plain value. Write a number or a word")
    if kind == "text":
        return as_text(value)
    if kind == "truth":
        if str(value).casefold() not in _TRUTHS:
            raise ValueError("is neither true nor false")
        return _TRUTHS[str(value).casefold()]
    number = as_meant(value, _TYPES[kind])
    if kind == "whole" and number != int(number):
        raise ValueError("is not an integer. Give it the type number")
    return _TYPES[kind](number)
