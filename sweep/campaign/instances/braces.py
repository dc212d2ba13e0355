"""Names with braces, such as `a{1..9}` and `{small,large}.txt`, which stand for several."""

import itertools
import math
import re
from collections.abc import Sequence

from sweep.api import InputError

MAX_INSTANCES = 100_000  # that one entry stands for
_BRACES = re.compile(r"\{(\d{1,18}\.\.\d{1,18}|[^{}]*,[^{}]*)\}")


def count_names(pattern: str) -> int:
    count = math.prod(len(_choices(inside)) for inside in _BRACES.findall(pattern))
    if not count:
        raise InputError(f"{pattern} has a range of 0 numbers. Put the smaller end first.")
    if count > MAX_INSTANCES:
        raise InputError(f"{pattern[:80]} stands for more than {MAX_INSTANCES:,} names. Split it.")
    return count


def expand_braces(pattern: str) -> list[str]:
    count_names(pattern)
    parts = _BRACES.split(pattern)  # what is outside braces, and what is inside, in turns
    spellings = [_spelt(part) if index % 2 else [part] for index, part in enumerate(parts)]
    return ["".join(choice) for choice in itertools.product(*spellings)]


def _choices(inside: str) -> Sequence[str | int]:
    if "," in inside:
        return [choice.strip() for choice in inside.split(",")]
    first, last = inside.split("..")
    return range(int(first), int(last) + 1)


def _spelt(inside: str) -> list[str]:
    """A range that starts with a zero, as 01..12 does, keeps its width."""
    width = inside.index(".") if inside.startswith("0") and "," not in inside else 0
    return [str(choice).zfill(width) for choice in _choices(inside)]
