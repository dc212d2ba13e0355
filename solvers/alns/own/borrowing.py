"""The variables of a compiled function that need no count of references, since its caller holds what they refer to.

Numba counts a reference to each array of a tuple whenever it passes the tuple on, and to an array whenever it reads
one from a field. It cannot drop those counts where a check of bounds may raise, and they cost far more than the check.

A variable is *borrowed* if it only ever stands for an argument, a field of a borrowed tuple, a view of a borrowed
array, or the like. Its value still names its owner, so whatever returns or stores it takes a reference as usual.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from numba import types
from numba.core import ir

_VIEWING_INDICES = (types.Integer, types.SliceType)
_WALKED_IN_PLACE = (types.Array, types.EnumerateType, types.ZipType)
_METHOD_OWNERS = (types.Array, types.NumPyRandomGeneratorType)
_PLAIN = (types.Number, types.Boolean, types.RangeType)

Kinds = Mapping[str, Any]  # Numba's type of each variable


def borrowed_variables(blocks: Mapping[int, Any], kinds: Kinds) -> set[str]:
    """Their names, in a function of these blocks of Numba's IR."""
    lenders: dict[str, set[str]] = defaultdict(set)
    owners = set()
    for block in blocks.values():
        for assignment in block.find_insts(ir.Assign):
            name = assignment.target.name
            sources = _sources(assignment.value, kinds[name], kinds)
            if sources is None:
                owners.add(name)
            else:
                lenders[name].update(one.name for one in sources if not isinstance(kinds[one.name], _PLAIN))
    borrowed = set(lenders) - owners
    while unfounded := {name for name in borrowed if not lenders[name] <= borrowed}:
        borrowed -= unfounded
    return borrowed


def _sources(value: Any, kind: Any, kinds: Kinds) -> Sequence[ir.Var] | None:
    """The variables that keep alive all that this value refers to, or None if it may refer to anything else."""
    if isinstance(value, ir.Arg):
        return [] if _is_only_relabelled(kinds[f"arg.{value.name}"], kind) else None
    if isinstance(value, ir.Var):
        return [value] if _is_only_relabelled(kinds[value.name], kind) else None
    if not isinstance(value, ir.Expr):
        return None
    if value.op == "build_tuple":
        return list(value.items)
    if value.op == "call":
        return list(value.args) if _combines_arrays(value, kinds) else None
    return [value.value] if _is_part(value, kind, kinds) else None


def _is_only_relabelled(source: Any, target: Any) -> bool:
    """Any other conversion may allocate."""
    return source == target or (isinstance(source, types.Array) and isinstance(target, types.Array))


def _combines_arrays(call: ir.Expr, kinds: Kinds) -> bool:
    function = getattr(kinds[call.func.name], "typing_key", None)
    if function not in (enumerate, zip) or call.kws or call.vararg:
        return False
    return all(isinstance(kinds[one.name], _WALKED_IN_PLACE + _PLAIN) for one in call.args)


def _is_part(expression: ir.Expr, kind: Any, kinds: Kinds) -> bool:
    """Whether its value lasts as long as its operand does. An item of a list does not, since it can be replaced."""
    if expression.op not in ("getattr", "getitem", "static_getitem", "getiter", "exhaust_iter"):
        return False
    whole = kinds[expression.value.name]
    if expression.op == "getiter":
        return isinstance(whole, _WALKED_IN_PLACE)
    if expression.op == "exhaust_iter":
        return isinstance(whole, types.BaseTuple)
    if expression.op == "getattr":
        is_field = isinstance(whole, types.BaseNamedTuple) and expression.attr in whole.fields
        return is_field or (isinstance(whole, _METHOD_OWNERS) and isinstance(kind, types.BoundFunction))
    index = expression.index if expression.op == "getitem" else expression.index_var
    if index is None:  # as in unpacking a tuple
        return isinstance(whole, types.BaseTuple)
    is_view = isinstance(whole, types.Array) and isinstance(kind, types.Array)
    return (is_view or isinstance(whole, types.BaseTuple)) and _is_viewing(kinds[index.name])


def _is_viewing(index: Any) -> bool:
    """An index that holds an array makes a copy."""
    axes = index if isinstance(index, types.BaseTuple) else [index]
    return all(isinstance(axis, _VIEWING_INDICES) for axis in axes)
