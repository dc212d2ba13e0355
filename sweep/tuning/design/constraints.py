"""Relations between parameters, such as `sigma1 >= sigma2 >= sigma3`."""

import ast
import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from sweep.files.expressions import ARITHMETIC, LOGIC, evaluate, names_in, parse

_SIGNS: dict[type, int] = {ast.Lt: -1, ast.LtE: -1, ast.Eq: 0, ast.GtE: 1, ast.Gt: 1}
_WORDS = {"true": True, "false": False, "none": None}


class Breach(NamedTuple):
    """One comparison that does not hold."""

    excess: Callable[[Mapping[str, Any]], float]  # its left side less its right
    sign: int  # which the excess should have; 0 for an equation


class Constraint:
    def __init__(self, text: str) -> None:
        """Raises ValueError unless the text compares parameters, numbers and quoted words."""
        self.text = text
        tree = parse(text.replace("≥", ">=").replace("≤", "<="), ARITHMETIC | LOGIC)
        if not isinstance(tree, ast.Compare | ast.BoolOp):
            raise ValueError("is not a comparison. Write one such as low <= high, with + - * / and, or if needed")
        self._tree: ast.expr = tree
        self._words = {name: _WORDS[name.lower()] for name in names_in(tree) if name.lower() in _WORDS}
        self.names = names_in(tree) - self._words.keys()

    def holds(self, values: Mapping[str, Any]) -> bool:
        """Whether these values meet it. Raises TypeError where it orders or adds what is not a number."""
        try:
            return bool(self._value(self._tree, values))
        except ZeroDivisionError:
            return False

    def breaches(self, values: Mapping[str, Any]) -> list[Breach]:
        """The comparisons of numbers that keep it from holding. Of alternatives, each is listed."""
        return list(self._breaches(self._tree, values))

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

    def _value(self, node: ast.expr, values: Mapping[str, Any]) -> Any:
        return evaluate(node, {**self._words, **values} if self._words else values)

    def _breaches(self, node: ast.expr, values: Mapping[str, Any]) -> Iterator[Breach]:
        if isinstance(node, ast.BoolOp) and not self._value(node, values):
            for part in node.values:
                yield from self._breaches(part, values)
        elif isinstance(node, ast.Compare):
            for relation, (left, right) in zip(
                node.ops, itertools.pairwise((node.left, *node.comparators)), strict=True
            ):
                are_numbers = {type(self._value(side, values)) for side in (left, right)} <= {int, float}
                comparison = ast.Compare(left, [relation], [right])
                if are_numbers and type(relation) in _SIGNS and not self._value(comparison, values):
                    yield Breach(partial(self._value, ast.BinOp(left, ast.Sub(), right)), _SIGNS[type(relation)])
