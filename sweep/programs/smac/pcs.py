"""A .pcs file in either dialect. ConfigSpace passes over what it does not understand, so it gets only declarations."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.messages.errors import suggest

FORM = "Write a line such as: restarts integer [10, 1000] [100] log"
_NAME = r"[^\s{}\[\]|&,=<>!]+"
_VALUES = r"(?:\{[^{}]*\}|\[[^\[\]]*\])\s*\[[^\[\]]*\]"  # the choices or the range, and the default
_NEW_DECLARATION = re.compile(rf"({_NAME})\s+(?:categorical|ordinal|real|integer)\s*{_VALUES}\s*(?:log)?")
_OLD_DECLARATION = re.compile(rf"({_NAME})\s*{_VALUES}\s*(?:i|l|il|li)?")
_HEADING = re.compile(r"(conditionals|forbidden)\s*:", re.IGNORECASE)
_TEST = re.compile(rf"({_NAME})(?:\s+in\s*\{{([^{{}}]*)\}}|\s*(==|!=|<|>)\s*({_NAME}))")
_CONDITION_CURE = "Write tests such as a == x, n > 7 or a in {x, y}, and join them with && or ||."
_FORBIDDEN = re.compile(rf"({_NAME})\s*==?\s*({_NAME})")
_FORBIDDEN_CURE = (
    "A line forbids one combination of values, as {a=x, b=y} does. For a rule about numbers, remove the line and say "
    "what must hold, as in --set 'tune.constraints=a <= b'"
)


@contextmanager
def refusing(place: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # ConfigSpace raises many kinds
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{place}: ConfigSpace cannot read this ({reason}). Correct it.") from None


def read_pcs(path: Path, text: str) -> Any:
    """Returns a ConfigurationSpace. Each line is read whole, or refused."""
    from ConfigSpace import ConfigurationSpace

    lines = {f"{path}:{number}": line.partition("#")[0].strip() for number, line in enumerate(text.split("\n"), 1)}
    lines = {place: line for place, line in lines.items() if line and not _HEADING.fullmatch(line)}
    is_new = any(map(_NEW_DECLARATION.match, lines.values()))
    forbidden = {place: line for place, line in lines.items() if line.startswith("{")}
    conditions = {place: line for place, line in lines.items() if "|" in line and place not in forbidden}
    space = ConfigurationSpace()
    for place, line in lines.items():
        if place not in forbidden and place not in conditions:
            with refusing(place):
                space.add(_declared(place, line, is_new))
    by_child: dict[str, list[tuple[str, Any]]] = {}
    for place, line in conditions.items():
        child, _, rule = map(str.strip, line.partition("|"))
        with refusing(place):
            by_child.setdefault(child, []).append((place, _condition(place, space, child, rule)))
    for own in by_child.values():
        with refusing(own[-1][0]):
            space.add(_joined("And", [condition for _, condition in own]))
    for place, line in forbidden.items():
        with refusing(place):
            space.add(_clause(place, space, line))
    return space


def _declared(place: str, line: str, is_new: bool) -> Any:
    from ConfigSpace.read_and_write import pcs, pcs_new

    match = (_NEW_DECLARATION if is_new else _OLD_DECLARATION).fullmatch(line)
    found = (pcs_new if is_new else pcs).read([line]) if match else {}
    if not match or match[1] not in found:
        raise InputError(f"{place}: this is no parameter, condition or forbidden clause. {FORM}")
    return found[match[1]]


def _condition(place: str, space: Any, child: str, rule: str) -> Any:
    """&& binds more tightly than ||."""
    subject = _named(place, space, child)
    alternatives = [
        [_test(place, space, subject, test.strip()) for test in own.split("&&")] for own in rule.split("||")
    ]
    return _joined("Or", [_joined("And", tests) for tests in alternatives])


def _test(place: str, space: Any, child: Any, text: str) -> Any:
    import ConfigSpace

    if not (match := _TEST.fullmatch(text)):
        raise InputError(f"{place}: “{text}” is no test of one parameter. {_CONDITION_CURE}")
    name, listed, sign, value = match.groups()
    parent = _named(place, space, name)
    if listed is not None:
        return ConfigSpace.InCondition(child, parent, [_value(parent, one.strip()) for one in listed.split(",")])
    kind = {"==": "Equals", "!=": "NotEquals", "<": "LessThan", ">": "GreaterThan"}[sign]
    return getattr(ConfigSpace, f"{kind}Condition")(child, parent, _value(parent, value))


def _clause(place: str, space: Any, line: str) -> Any:
    from ConfigSpace import ForbiddenEqualsClause

    clauses = []
    for text in line[1:-1].split(","):
        if not (match := _FORBIDDEN.fullmatch(text.strip())) or not line.endswith("}"):
            raise InputError(f"{place}: “{text.strip()}” cannot be forbidden. {_FORBIDDEN_CURE}")
        subject = _named(place, space, match[1])
        clauses.append(ForbiddenEqualsClause(subject, _value(subject, match[2])))
    return _joined("ForbiddenAnd", clauses)


def _joined(kind: str, parts: Sequence[Any]) -> Any:
    import ConfigSpace

    is_needed = len(parts) > 1 or kind == "ForbiddenAnd"
    return getattr(ConfigSpace, f"{kind}Conjunction")(*parts) if is_needed else parts[0]


def _named(place: str, space: Any, name: str) -> Any:
    if name not in space:
        raise InputError(f"{place}: {name} is not a parameter. {suggest(name, space)}")
    return space[name]


def _value(parameter: Any, text: str) -> str | float:
    if not hasattr(parameter, "lower"):
        return text
    number = float(text)
    return int(number) if "Integer" in type(parameter).__name__ and number.is_integer() else number
