"""irace's parameter file."""

import graphlib
import re
from dataclasses import replace
from pathlib import Path

from sweep.api import InputError
from sweep.messages.errors import suggest
from sweep.programs.runners.expressions import Node, evaluate, parse
from sweep.programs.runners.lines import QUOTED, lines_of, unquoted
from sweep.programs.runners.parameters import Parameter, ParameterFile, digits_for

_LINE = re.compile(
    rf"(?P<name>[\w.]+)\s+(?P<switch>{QUOTED})\s*(?P<kind>[^\s(,]+)\s*(?:,\s*(?P<scale>\w+))?\s*"
    rf"\((?P<domain>(?:{QUOTED}|[^|])*)\)\s*(?:\|(?P<condition>.*))?"
)
_FORM = """Write a line such as: ants "--ants " i (5, 100) | algorithm == "as\""""


def read_parameters(path: Path, forbidden_file: Path | None, digits: int) -> ParameterFile:
    parameters: dict[str, Parameter] = {}
    rules = list(lines_of(forbidden_file, joined=True)) if forbidden_file else []
    section = ""
    for place, line in lines_of(path, joined=True):
        if heading := re.fullmatch(r"\[\s*(\w+)\s*\]", line):
            if (section := heading[1].lower()) not in ("forbidden", "global"):
                raise InputError(f"{place}: the section {line} is not supported. Use [forbidden] or [global].")
        elif section == "forbidden":
            rules.append((place, line))
        elif section == "global":
            if not (setting := re.fullmatch(r"digits\s*=\s*(1[0-5]|\d)", line)):
                raise InputError(f"{place}: {line} is not supported. [global] may hold digits = 0 to 15.")
            digits = int(setting[1])
        elif (new := _parameter(place, line)).name in parameters:
            raise InputError(f"{place}: {new.name} is declared twice (also at {parameters[new.name].place}). Keep one.")
        else:
            parameters[new.name] = new
    if not parameters:
        raise InputError(f"{path}:1: it declares no parameter. {_FORM}")
    forbidden = [(place, expression(place, line)) for place, line in rules]
    uses = [(own.place, own.needs()) for own in parameters.values()] + [(at, rule.names()) for at, rule in forbidden]
    for place, names in uses:
        for name in sorted(names - parameters.keys()):
            raise InputError(f"{place}: {name} is not a parameter; a value needs quotes. {suggest(name, parameters)}")
    parameters = {name: _with_digits(own, digits) for name, own in parameters.items()}
    try:
        order = graphlib.TopologicalSorter({name: sorted(own.needs()) for name, own in parameters.items()})
        return ParameterFile(parameters, list(order.static_order()), forbidden)
    except graphlib.CycleError as error:
        cycle = error.args[1]
        raise InputError(f"{parameters[cycle[0]].place}: {' needs '.join(cycle[::-1])}. Break that circle.") from None


def _with_digits(own: Parameter, digits: int) -> Parameter:
    if own.kind != "r":
        return own
    fixed = (evaluate(bound, {}) for bound in own.bounds if not bound.names())
    return replace(own, digits=digits_for(own.place, [end for end in fixed if isinstance(end, float)], digits))


def expression(place: str, text: str) -> Node:
    try:
        return parse(text)
    except ValueError as error:
        raise InputError(f"{place}: {text.strip()[:80]} {error}.") from None


def _parameter(place: str, line: str) -> Parameter:
    if not (match := _LINE.fullmatch(line)):
        raise InputError(f"{place}: this is not a name, a switch in quotes, a type and values in brackets. {_FORM}")
    name = match["name"]
    kind = match["kind"].lower()
    scale = (match["scale"] or "").lower()
    if (kind, scale) not in {("c", ""), ("o", ""), ("i", ""), ("r", ""), ("i", "log"), ("r", "log")}:
        given = f"{kind},{scale}".rstrip(",")
        raise InputError(f"{place}: the type {given} is not supported. Use c, o, i, r, i,log or r,log.")
    values = _split(match["domain"])
    condition = expression(place, match["condition"]) if match["condition"] is not None else None
    switch = unquoted(match["switch"])
    if kind in "co":
        choices = tuple(map(unquoted, values))
        if "" in values or len(set(choices)) < len(choices):
            raise InputError(f"{place}: {name} has a value that is missing or listed twice. Correct its list.")
        return Parameter(name, switch, kind, place, choices=choices, condition=condition)
    if len(values) != 2:
        raise InputError(f"{place}: {name} needs two bounds, with a point for decimals, as in (0.5, 10).")
    bounds = tuple(expression(place, unquoted(value)) for value in values)
    return Parameter(name, switch, kind, place, bool(scale), bounds=bounds, condition=condition)


def _split(domain: str) -> list[str]:
    """At the commas outside quotes and brackets."""
    values = [""]
    depth = 0
    for piece in re.findall(rf"{QUOTED}|.", domain):
        depth += (piece == "(") - (piece == ")")
        if piece == "," and not depth:
            values.append("")
        else:
            values[-1] += piece
    return [value.strip() for value in values]
