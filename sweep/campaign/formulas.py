"""Arithmetic on named values, such as `0.24 * customers`. It is parsed, never run as code."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

_OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "sqrt": math.sqrt,
    "log": math.log,
}
_LONGEST = 500
_NO_FORMULA = f"is no formula. Write one such as 0.5 * size, with + - * / ** and {', '.join(_FUNCTIONS)}"


class Formula:
    def __init__(self, text: str) -> None:
        """Raises ValueError, whose message continues a sentence about the text."""
        try:
            self._tree = ast.parse(text.strip() if len(text) <= _LONGEST else "", mode="eval").body
        except (SyntaxError, RecursionError, MemoryError, ValueError):
            raise ValueError(_NO_FORMULA) from None
        self.names = sorted(_names(self._tree))

    @property
    def is_a_name(self) -> bool:
        return isinstance(self._tree, ast.Name)

    def value(self, values: Mapping[str, float]) -> float:
        """May raise ArithmeticError, TypeError or ValueError."""
        return float(_value(self._tree, values))


def _names(node: ast.expr) -> set[str]:
    match node:
        case ast.Name(name):
            return {name}
        case ast.Constant(int() | float()):
            return set()
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATIONS:
            return _names(operand)
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATIONS:
            return _names(left) | _names(right)
        case ast.Call(ast.Name(function), arguments, []) if function in _FUNCTIONS:
            if function in ("min", "max") and len(arguments) < 2:
                raise ValueError(f"gives {function} one value. Give it two or more, as in {function}(size, 10)")
            return set().union(*map(_names, arguments))
    raise ValueError(_NO_FORMULA)


def _value(node: ast.expr, values: Mapping[str, float]) -> Any:
    match node:
        case ast.Name(name):
            return float(values[name])
        case ast.UnaryOp(sign, operand):
            return _OPERATIONS[type(sign)](_value(operand, values))
        case ast.BinOp(left, sign, right):
            return _OPERATIONS[type(sign)](_value(left, values), _value(right, values))
        case ast.Call(ast.Name(function), arguments):
            return _FUNCTIONS[function](*(_value(argument, values) for argument in arguments))
    return ast.literal_eval(node)
