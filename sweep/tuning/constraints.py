"""Relations between parameters, such as `sigma1 >= sigma2 >= sigma3`. They are parsed, never run as code."""

import ast
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple


def _is_equal(one: Any, other: Any) -> bool:
    """0.1 + 0.2 is 0.3."""
    if isinstance(one, float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-15)
    return bool(one == other)


_OPERATIONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: _is_equal,
    ast.NotEq: operator.ne,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ALLOWED = (
    ast.Compare,
    ast.BinOp,
    ast.BoolOp,
    ast.And,
    ast.Or,
    ast.UnaryOp,
    ast.USub,
    ast.Name,
    ast.Load,
    ast.Constant,
)
_SIGNS: dict[type, int] = {ast.Lt: -1, ast.LtE: -1, ast.Eq: 0, ast.GtE: 1, ast.Gt: 1}
_WORDS = {"true": True, "false": False, "none": None}
_LONGEST = 500


class Breach(NamedTuple):
    """One comparison that does not hold."""

    excess: Callable[[Mapping[str, Any]], float]  # its left side less its right
    sign: int  # which the excess should have; 0 for an equation


class Constraint:
    def __init__(self, text: str) -> None:
        """Raises ValueError unless the text compares parameters, numbers and quoted words."""
        self.text = text
        try:
            self._tree = ast.parse(text.replace("≥", ">=").replace("≤", "<=").strip()[: _LONGEST + 1], mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            self._tree = ast.Constant(None)
        nodes = list(ast.walk(self._tree))
        simple = all(isinstance(node, (*_ALLOWED, *_OPERATIONS)) for node in nodes) and len(text) <= _LONGEST
        if not simple or not isinstance(self._tree, ast.Compare | ast.BoolOp):
            raise ValueError("is not a comparison. Write one such as low <= high, with + - * / and, or if needed")
        self.names = {node.id for node in nodes if isinstance(node, ast.Name) and node.id.lower() not in _WORDS}

    def holds(self, values: Mapping[str, Any]) -> bool:
        """Raises TypeError where it orders or adds what is not a number."""
        try:
            return bool(_value(self._tree, values))
        except ZeroDivisionError:
            return False

    def breaches(self, values: Mapping[str, Any]) -> list[Breach]:
        """The comparisons of numbers that keep it from holding. Of alternatives, each is listed."""
        return list(_breaches(self._tree, values))

    def ascending(self) -> list[str]:
        """The parameters in rising order, if all that this does is to order some."""
        tree = self._tree
        if not isinstance(tree, ast.Compare):
            return []
        names = [node.id for node in (tree.left, *tree.comparators) if isinstance(node, ast.Name)]
        for relations, order in (((ast.Lt, ast.LtE), names), ((ast.Gt, ast.GtE), names[::-1])):
            if len(names) > len(tree.ops) and all(isinstance(relation, relations) for relation in tree.ops):
                return order
        return []


def _breaches(node: ast.expr, values: Mapping[str, Any]) -> Iterator[Breach]:
    if isinstance(node, ast.BoolOp) and not _value(node, values):
        for part in node.values:
            yield from _breaches(part, values)
    elif isinstance(node, ast.Compare):
        for relation, (left, right) in zip(node.ops, itertools.pairwise((node.left, *node.comparators)), strict=True):
            sides = _value(left, values), _value(right, values)
            are_numbers = all(type(side) in (int, float) for side in sides)
            if are_numbers and type(relation) in _SIGNS and not _OPERATIONS[type(relation)](*sides):
                yield Breach(partial(_value, ast.BinOp(left, ast.Sub(), right)), _SIGNS[type(relation)])


def _value(node: ast.expr, values: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Name):
        return values[node.id] if node.id in values else _WORDS[node.id.lower()]
    if isinstance(node, ast.UnaryOp):
        return -_value(node.operand, values)
    if isinstance(node, ast.BinOp):
        return _OPERATIONS[type(node.op)](0.0 + _value(node.left, values), 0.0 + _value(node.right, values))
    if isinstance(node, ast.BoolOp):
        return (all if isinstance(node.op, ast.And) else any)(_value(part, values) for part in node.values)
    if isinstance(node, ast.Compare):
        pairs = itertools.pairwise(_value(part, values) for part in (node.left, *node.comparators))
        return all(_OPERATIONS[type(relation)](*pair) for relation, pair in zip(node.ops, pairs, strict=True))
    return node.value if isinstance(node, ast.Constant) else None
