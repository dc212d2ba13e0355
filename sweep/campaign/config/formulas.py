"""Arithmetic on an instance's attributes, such as `0.24 * customers`."""

import ast
from collections.abc import Mapping

from sweep.files.expressions import ARITHMETIC, FUNCTIONS, POWERS_AND_FUNCTIONS, calls_in, evaluate, names_in, parse

_NO_FORMULA = f"is no formula. Write one such as 0.5 * size, with + - * / ** and {', '.join(FUNCTIONS)}"


class Formula:
    def __init__(self, text: str) -> None:
        """Raises ValueError, whose message continues a sentence about the text."""
        tree = parse(text, ARITHMETIC | POWERS_AND_FUNCTIONS)
        if tree is None or any(map(_is_other_than_a_number, ast.walk(tree))):
            raise ValueError(_NO_FORMULA)
        for function, arguments in calls_in(tree):
            if function in ("min", "max") and arguments < 2:
                raise ValueError(f"gives {function} one value. Give it two or more, as in {function}(size, 10)")
        self._tree = tree
        self.names = sorted(names_in(tree))

    @property
    def is_a_name(self) -> bool:
        return isinstance(self._tree, ast.Name)

    def value(self, values: Mapping[str, float]) -> float:
        """Works it out. May raise ArithmeticError, TypeError or ValueError."""
        return float(evaluate(self._tree, {name: float(values[name]) for name in self.names}))


def _is_other_than_a_number(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and not isinstance(node.value, int | float)
