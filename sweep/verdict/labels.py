"""Names for settings and values that are short, and never the same for two that differ."""

import json
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_USUAL_DIGITS = 6
_ALL_DIGITS = 17


def value_texts(values: Sequence[Any]) -> list[str]:
    """Numbers get as many digits as tell them apart. Text that looks like a value of another kind gets quotes."""
    numbers = {value for value in values if isinstance(value, float)}
    digits = next(
        digits
        for digits in range(_USUAL_DIGITS, _ALL_DIGITS + 1)
        if digits == _ALL_DIGITS or len({f"{number:.{digits}g}" for number in numbers}) == len(numbers)
    )
    texts = [f"{value:.{digits}g}" if isinstance(value, float) else str(value) for value in values]
    others = {text for value, text in zip(values, texts, strict=True) if not isinstance(value, str)}
    return [
        json.dumps(value) if isinstance(value, str) and (text in others or text != text.strip()) else text
        for value, text in zip(values, texts, strict=True)
    ]


def setting_labels(settings: Sequence[tuple[str, Mapping[str, Any]]], unnamed: str) -> list[str]:
    """Each setting is a variant's name and a point of the grid."""
    values: dict[str, list[Any]] = defaultdict(list)
    for _, point in settings:
        for name, value in point.items():
            values[name].append(value)
    texts = {name: iter(value_texts(column)) for name, column in values.items()}
    labels = []
    for variant, point in settings:
        parts = [variant, *(f"{name}={next(texts[name])}" for name in point)]
        labels.append(", ".join(filter(None, parts)) or unnamed)
    return _numbered(labels)


def short(label: object, width: int = 34) -> str:
    text = f"{label:g}" if isinstance(label, float) else str(label)
    return text if len(text) <= width else f"{text[: width // 2 - 1]}…{text[-width // 2 :]}"


def shortened(labels: Iterable[Any], width: int = 34) -> list[str]:
    """For one axis or legend. If cutting out the middles would make two alike, what all begin with is cut instead."""
    texts = value_texts(list(labels))
    cut = [short(text, width) for text in texts]
    if len(set(cut)) < len(set(texts)):
        prefix = os.path.commonprefix(texts)  # noqa: RUF071 (these are no paths)
        shared = prefix.rfind(" ") + 1 or len(prefix)
        cut = [short(f"…{text[shared:]}" if shared else text, width) for text in texts]
    return cut if len(set(cut)) == len(set(texts)) else _numbered(cut)


def _numbered(labels: list[str]) -> list[str]:
    """Those that are alike get their place in the list."""
    counts = Counter(labels)
    return [label if counts[label] == 1 else f"{label} (no. {place})" for place, label in enumerate(labels, 1)]
