"""Keeps Numba from dropping a user's writes to an array.

In a function with a comprehension or an inner function, Numba drops a write to an array that is not read again, unless
it can tell that the array is part of an argument. It cannot tell that of one that was unpacked from a tuple, is a
loop's variable, or came from a call. The operator would then leave the state as it was, with no error.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import ir
from numba.core.ir_utils import alias_analysis_extensions


@contextmanager
def keeping_stores() -> Iterator[None]:
    """Meanwhile, Numba takes every array that is written to for part of an argument."""
    before = dict(alias_analysis_extensions)
    alias_analysis_extensions.update({ir.SetItem: _note_target, ir.Assign: _note_target})
    try:
        yield
    finally:
        del alias_analysis_extensions[ir.SetItem], alias_analysis_extensions[ir.Assign]
        alias_analysis_extensions.update(before)


def _note_target(statement: Any, arguments: Any, kinds: Any, function: Any, aliases: Any, kept: Any) -> None:
    if not isinstance(kept, set):  # as when Numba analyses a function for `parallel=True`
        return
    if isinstance(statement, ir.SetItem):
        kept.add(statement.target.name)
    elif isinstance(statement.value, ir.Expr) and statement.value.op == "inplace_binop":
        kept.add(statement.value.lhs.name)
