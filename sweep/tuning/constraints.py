"""Relations between parameters, such as `sigma1 >= sigma2 >= sigma3`. They are parsed, never run as code."""

import ast
import itertools
import operator
from collections.abc import Callable, Mapping
from typing import Any

_OPERATIONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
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
_WORDS = {"true": True, "false": False, "none": None}
_LONGEST = 500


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
