"""Commas and spaces between digits, which may belong to a number or separate two."""

import re
from collections.abc import Sequence

import yaml

_ONE_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*),\d+|[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_PADDED_GROUP = re.compile(r"[, ]0\d")  # nobody writes a number of its own so


def could_be_several(text: str, fewest: int) -> bool:
    """Whether digits in groups, as in 100,200,500 or 10 100 500, could be a list of `fewest` numbers or more."""
    groups = re.split("[, ]", text.strip())
    return len(groups) >= fewest and all(group.isdigit() for group in groups) and not _PADDED_GROUP.search(text)


def as_list(text: str) -> str:
    return f"[{', '.join(re.split(r'[, ]+', text.strip()))}]"


def split_number(items: Sequence[yaml.Node], text: str) -> tuple[yaml.Node, str] | None:
    """A number such as 1,000 or 2,5 that YAML has cut in two at its comma: its first part, and the whole.

    A list that is spaced evenly, as [100,200,500] is, means what YAML takes it for.
    """
    runs: list[list[yaml.Node]] = []
    is_spaced = False
    for item in items:
        gap = text[runs[-1][-1].end_mark.index : item.start_mark.index] if runs else ""
        is_spaced |= bool(re.fullmatch(r" *, +", gap))
        if gap == ",":
            runs[-1].append(item)
        else:
            runs.append([item])
    for run in runs:
        for size in dict.fromkeys([len(run), 2] if len(run) > 1 else []):
            for first, last in zip(run, run[size - 1 :], strict=False):
                written = text[first.start_mark.index : last.end_mark.index]
                is_odd = _PADDED_GROUP.search(written) or (is_spaced and size == len(run))
                if is_odd and _ONE_NUMBER.fullmatch(written):
                    return first, written
    return None
