"""Choosing runs by conditions on their columns, such as `status=error` or `iterations<1000`."""

import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from sweep.api import InputError
from sweep.campaign.loss.status import Status
from sweep.files.numbers import parse_number
from sweep.messages.errors import suggest

_RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "!=": operator.ne,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(rf"\s*(.+?)\s*({'|'.join(_RELATIONS)})\s*(.*?)\s*", re.DOTALL)
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


def matching(runs: pa.Table, conditions: Sequence[str]) -> pa.Table:
    """The rows that meet all the conditions. An empty cell meets none."""
    whole = runs
    for text in conditions:
        if not (match := _CONDITION.fullmatch(text)):
            raise InputError(f"--where {text} is no condition. Write one such as status=error or 'seed>=10'.")
        column, sign, wanted = match.groups()
        if column not in runs.column_names:
            raise InputError(f"--where {text}: the runs have no column {column}. {suggest(column, runs.column_names)}")
        try:
            value = _typed(wanted, runs[column].type, is_ordered=sign[0] in "<>")
        except ValueError as error:
            raise InputError(f"--where {text}: {error}.") from None
        if sign == "!=" and isinstance(value, str) and value not in (known := _known(whole, column)):
            raise InputError(f"--where {text}: no run has that {column}, so all would match. {suggest(value, known)}")
        meets = [cell is not None and _RELATIONS[sign](cell, value) for cell in runs[column].to_pylist()]
        runs = runs.filter(pa.array(meets, pa.bool_()))
    return runs


def _known(runs: pa.Table, column: str) -> list[str]:
    return list(map(str, Status)) if column == "status" else runs[column].drop_null().unique().to_pylist()


def _typed(text: str, kind: pa.DataType, is_ordered: bool) -> Any:
    if re.search(r"\s(and|or)\s.*[=<>]", text):
        raise ValueError("it holds several conditions. Give each a --where of its own; a run must meet them all")
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        try:
            return parse_number(text)
        except ValueError:
            raise ValueError(f"that column holds numbers, and {text} is none. Correct it") from None
    if is_ordered or pa.types.is_timestamp(kind):
        raise ValueError("only numbers can be ordered, and only numbers and text compared. Choose another condition")
    if pa.types.is_boolean(kind):
        if text.lower() not in _BOOLEANS:
            raise ValueError("that column holds true or false. Write one of those")
        return _BOOLEANS[text.lower()]
    is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if is_quoted else text
