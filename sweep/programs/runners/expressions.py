"""The part of R that irace's files use, parsed to a tree. Nothing is ever run as code.

None is R's NA. Text that is compared with a number counts as the number that it spells.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)L?|(?P<name>[^\W\d][\w.]*|\.[\w.]+|`[^`]+`)"""
    r"""|(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|(?P<sign>%[^%]*%|&&|\|\||[<>=!]=|\*\*|<-|\S))"""
)
_LEVELS = (("|", "||"), ("&", "&&"), ("!",), ("==", "!=", "<", "<=", ">", ">="), ("+", "-"), ("*", "/"))
_POWER = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs}
_POWER |= {"%in%": 7, "%%": 7, "%/%": 7, ":": 8, "^": 10, "**": 10}
_NEGATION = 9
_CONSTANTS = {"TRUE": True, "FALSE": False, "NA": None, "NULL": None, "NA_character_": None, "Inf": math.inf}
_COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
_COMPARISONS |= {">": operator.gt, ">=": operator.ge}
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%%": operator.mod,
    "%/%": operator.floordiv,
    "^": math.pow,
    "**": math.pow,
    ":": lambda first, last: [float(k) for k in range(int(min(first, last)), int(max(first, last)) + 1)[:100_000]],
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "abs": abs,
    "round": lambda value, digits=0: round(value, int(digits)),
    "floor": math.floor,
    "ceiling": math.ceil,
    "trunc": math.trunc,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
    "as.numeric": float,
    "as.integer": math.trunc,
}
_FUNCTIONS = {name for name in _ARITHMETIC if name[0].isalpha()} | {"c", "is.na", "file.path"}
_MOST_TOKENS = 20_000
_DEEPEST = 200


class Node(NamedTuple):
    kind: str  # "value", "name", or an operator or function
    parts: tuple[Any, ...]

    def names(self) -> set[str]:
        if self.kind in ("value", "name"):
            return set(self.parts) if self.kind == "name" else set()
        return {name for part in self.parts for name in part.names()}


def parse(text: str) -> Node:
    """A ValueError's message continues a sentence that starts with the expression."""
    tokens = [(str(match.lastgroup), match[str(match.lastgroup)]) for match in _TOKEN.finditer(text)]
    if len(tokens) > _MOST_TOKENS:
        raise ValueError("is too long. Shorten it")
    tokens = [("sign", ""), *reversed(tokens)]
    tree = _expression(tokens, 0, 0)
    _expect(tokens, "")
    return tree


def _expression(tokens: list[tuple[str, str]], power: int, depth: int) -> Node:
    tree = _operand(tokens, depth + 1)
    while tokens[-1][0] == "sign" and tokens[-1][1] != "!" and _POWER.get(sign := tokens[-1][1], 0) > power:
        tokens.pop()
        depth += 1
        tree = Node(sign, (tree, _expression(tokens, _POWER[sign] - (sign in ("^", "**")), depth)))
    return tree


def _operand(tokens: list[tuple[str, str]], depth: int) -> Node:
    if depth > _DEEPEST:
        raise ValueError("is nested too deeply. Simplify it")
    if tokens[-1][0] == "sign" and tokens[-1][1] not in ("(", "!", "-", "+"):
        raise _unexpected(tokens[-1][1])
    kind, text = tokens.pop()
    if kind in ("number", "text"):
        return Node("value", (float(text) if kind == "number" else re.sub(r"\\(.)", r"\1", text[1:-1]),))
    if text == "(":
        tree = _expression(tokens, 0, depth)
        _expect(tokens, ")")
        return tree
    if text == "!":
        return Node("!", (_expression(tokens, _POWER["!"], depth),))
    if kind == "sign":
        return Node(text, (Node("value", (0.0,)), _expression(tokens, _NEGATION, depth)))
    if tokens[-1] != ("sign", "("):
        return Node("value", (_CONSTANTS[text],)) if text in _CONSTANTS else Node("name", (text.strip("`"),))
    if text not in _FUNCTIONS:
        raise ValueError(f"uses {text}(), which is not supported. Supported are {', '.join(sorted(_FUNCTIONS))}")
    parts: list[Node] = []
    while tokens.pop() != ("sign", ")"):
        if parts or tokens[-1] != ("sign", ")"):
            parts.append(_expression(tokens, 0, depth))
        if tokens[-1] not in (("sign", ","), ("sign", ")")):
            raise _unexpected(tokens[-1][1])
    if text == "is.na" and len(parts) != 1:
        raise ValueError("must give is.na() one value")
    return Node(text, tuple(parts))


def _expect(tokens: list[tuple[str, str]], sign: str) -> None:
    if tokens[-1] != ("sign", sign):
        raise _unexpected(tokens[-1][1])
    tokens.pop()


def _unexpected(text: str) -> ValueError:
    if not text:
        return ValueError("ends too soon. Check its brackets and operators")
    return ValueError(f"has {text}, which is not supported there. " + ("Write ==" if text == "=" else "Correct it"))


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    kind = node.kind
    if kind in ("value", "name"):
        return node.parts[0] if kind == "value" else values[node.parts[0]]
    parts = [evaluate(part, values) for part in node.parts]
    flat = [item for part in parts for item in (part if isinstance(part, list) else [part])]
    if kind == "c":
        return flat
    if kind == "is.na":
        return parts[0] is None
    if kind == "%in%":
        return any(item is flat[0] or _compare("==", flat[0], item) for item in flat[1:])
    if kind in ("&", "&&", "|", "||"):
        truths = [truth(part) for part in parts]
        decisive = kind[0] == "|"
        return decisive if decisive in truths else None if None in truths else not decisive
    if kind == "!":
        return None if truth(parts[0]) is None else not truth(parts[0])
    if kind in _COMPARISONS:
        return _compare(kind, flat[0], flat[1]) if len(flat) == 2 else None
    if None in flat:
        return None
    if kind == "file.path":
        return "/".join(map(str, flat))
    try:
        return _ARITHMETIC[kind](*map(float, flat))
    except (ValueError, TypeError, ArithmeticError):
        return None


def truth(value: Any) -> bool | None:
    if isinstance(value, str):
        return {"TRUE": True, "T": True, "FALSE": False, "F": False}.get(value.upper())
    return None if value is None else bool(value)


def _compare(sign: str, left: Any, right: Any) -> bool | None:
    if left is None or right is None:
        return None
    if not (isinstance(left, str) and isinstance(right, str) and sign in ("==", "!=")):
        try:
            return bool(_COMPARISONS[sign](float(left), float(right)))
        except ValueError:
            pass
    words = [str(side).upper() if isinstance(side, bool) else str(side) for side in (left, right)]
    return bool(_COMPARISONS[sign](*words))
