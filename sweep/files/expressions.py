"""Arithmetic and comparisons on named values, written as in Python. They are parsed, and never run as code."""

import ast
import itertools
import math
import operator
from collections.abc import Callable, Collection, Mapping
from typing import Any

_LONGEST = 500  # characters


def _is_equal(one: Any, other: Any) -> bool:
    """Whether they are equal but for rounding, so that 0.1 + 0.2 is 0.3."""
    if isinstance(one, float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-15)
    return bool(one == other)


_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: _is_equal,
    ast.NotEq: operator.ne,
    ast.And: all,
    ast.Or: any,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "sqrt": math.sqrt,
    "log": math.log,
}

# The kinds of node that an expression may consist of.
ARITHMETIC = {ast.Name, ast.Load, ast.Constant, ast.UnaryOp, ast.USub, ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div}
POWERS_AND_FUNCTIONS = {ast.Pow, ast.Call}
LOGIC = {ast.Compare, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq, ast.BoolOp, ast.And, ast.Or}


def parse(text: str, allowed: Collection[type]) -> ast.expr | None:
    """The text's tree, or None if it is no expression of these kinds of node."""
    if len(text) > _LONGEST:
        return None
    try:
        tree = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError, ValueError):
        return None
    if any(type(node) not in allowed for node in ast.walk(tree)):
        return None
    return tree if all(function in FUNCTIONS for function, _ in calls_in(tree)) else None


def calls_in(tree: ast.expr) -> list[tuple[str, int]]:
    """Each function that it calls, with the number of arguments."""
    return [(ast.unparse(node.func), len(node.args)) for node in ast.walk(tree) if isinstance(node, ast.Call)]


def names_in(tree: ast.expr) -> set[str]:
    """The names of the values that it needs."""
    functions = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in functions}


def evaluate(tree: ast.expr, values: Mapping[str, Any]) -> Any:
    """Works out a parsed expression. Raises TypeError where it orders or adds what is not a number."""
    match tree:
        case ast.Name(name):
            return values[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATIONS[type(sign)](evaluate(operand, values))
        case ast.BinOp(left, sign, right):
            # Adding a float refuses text, which Python would join or repeat.
            return _OPERATIONS[type(sign)](0.0 + evaluate(left, values), 0.0 + evaluate(right, values))
        case ast.Call(ast.Name(function), arguments):
            return FUNCTIONS[function](*(evaluate(argument, values) for argument in arguments))
        case ast.BoolOp(connective, parts):
            return _OPERATIONS[type(connective)](evaluate(part, values) for part in parts)
        case ast.Compare(first, relations, others):
            pairs = itertools.pairwise(evaluate(part, values) for part in (first, *others))
            return all(_OPERATIONS[type(relation)](*pair) for relation, pair in zip(relations, pairs, strict=True))
    assert isinstance(tree, ast.Constant)
    return tree.value
