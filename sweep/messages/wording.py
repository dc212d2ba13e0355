"""Numbers, counts, lists and durations in words."""

import re
from collections.abc import Sequence

_MOST_NAMES = 200


def number(value: float, signed: bool = False) -> str:
    sign = "+" if signed and value else ""
    return f"{value + 0.0:{sign},.0f}" if 1000 <= abs(value) < 1e15 else f"{value + 0.0:{sign}.3g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], conjunction: str = "and", most: int = _MOST_NAMES) -> str:
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def duration(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} seconds"


def p_value(p: float | None) -> str:
    return "not enough evidence" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"


def p_statement(p: float | None) -> str:
    return "too few to test" if p is None else "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def without_colours(text: str) -> str:
    """The text without a terminal's colour codes."""
    return re.sub(r"\x1b\[[0-9;]*m", "", text)
