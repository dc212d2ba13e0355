"""Writes the manual's pages that are made from the code: python.md and parameters.md."""

import inspect
import re
from pathlib import Path
from typing import Any

from optuna.samplers import BaseSampler
from tabulate import tabulate

import sweep
from solvers import alns
from solvers.alns.parameters import RelativeAnnealing

DOCS = Path(__file__).parents[1]
_NOTE = "<!-- `make docs` writes this page from the code. -->"
_WIDTH = 110
_SECTION = re.compile(r"^(Args|Attributes|Returns):\n((?:    .*\n?)+)", re.MULTILINE)
_RANGE = re.compile(r"(?:number )?(>=?) ([^\s,]+), (<=?) ([^\s,]+)")
_SWITCH = " 0 switches it off."
_WEIGHT = {"default": "1", "valid": "number >= 0, <= 1000000", "tuning": "0 to 5"}

Row = dict[str, str]


def public_objects() -> dict[str, Any]:
    names = sorted(sweep.__all__, key=lambda name: (name[0].isupper(), name))
    platform = {f"sweep.{name}": getattr(sweep, name) for name in names}
    return platform | {f"solvers.alns.{name}": getattr(alns, name) for name in reversed(alns.__all__)}


def public_methods(kind: type) -> dict[str, Any]:
    if issubclass(kind, BaseSampler):  # its methods are for Optuna to call
        return {}
    return {name: member for name, member in vars(kind).items() if inspect.isfunction(member) and name[0] != "_"}


def pages() -> dict[str, str]:
    """By the name of their files."""
    return {"python.md": _python_page(), "parameters.md": _parameters_page()}


def _python_page() -> str:
    parts = [
        _NOTE,
        "# Python reference",
        "Each function named after a command does what that command does, and all but `ui` return a "
        "`pyarrow.Table`. Bad input "
        "raises\n`sweep.InputError`. Warnings go to the logger `sweep`. "
        "So does the count of stored and new runs, at the level INFO.",
        "Several functions share these arguments, and list them only where the meaning differs.",
        _listed(_common_arguments()),
    ]
    for name, member in public_objects().items():
        parts.append(f"## {name}")
        if inspect.isfunction(member):
            parts.append(f"```python\n{_signature(name, member)}\n```")
        parts.append(_SECTION.sub(_section, inspect.getdoc(member) or "").strip())
        if inspect.isclass(member):
            parts += _methods(name, public_methods(member))
    return re.sub(r"\n{3,}", "\n\n", "\n\n".join(parts)) + "\n"


def _methods(owner: str, methods: dict[str, Any]) -> list[str]:
    """An item for each, except that one with a list of arguments gets a section."""
    long = {name: method for name, method in methods.items() if _SECTION.search(inspect.getdoc(method) or "")}
    rows = [(f"`{_signature(name, one)}`", _one_line(one.__doc__)) for name, one in methods.items() if name not in long]
    parts = ["Methods:", _listed(rows)] if rows else []
    for name, method in long.items():
        parts.append(f"### {owner}.{name}")
        parts.append(f"```python\n{_signature(name, method)}\n```")
        parts.append(_SECTION.sub(_section, inspect.getdoc(method) or "").strip())
    return parts


def _signature(name: str, function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    text = f"{name}{inspect.Signature(bare)}"
    cut = text.rfind(", ", 0, _WIDTH) + 1
    return text if len(text) <= _WIDTH else f"{text[:cut]}\n   {text[cut:]}"


def _section(match: re.Match[str]) -> str:
    if match[1] == "Returns":
        text = _one_line(match[2])
        return f"It returns {text[0].lower()}{text[1:]}\n"
    rows = [row for row in _entries(match[2]) if row not in _common_arguments()]
    return ("Attributes:\n\n" if match[1] == "Attributes" else "") + _listed(rows) + "\n"


def _entries(section: str) -> list[tuple[str, str]]:
    found = re.findall(r"^    (\w+): (.*(?:\n     .*)*)", section, re.MULTILINE)
    return [(f"`{name}`", _one_line(text)) for name, text in found]


def _common_arguments() -> list[tuple[str, str]]:
    """Those of `sweep.tune`, which other functions repeat word for word."""
    return _entries(dict(_SECTION.findall(inspect.getdoc(sweep.tune) or ""))["Args"])


def _parameters_page() -> str:
    solvers = {name: _parameters_of(name) for name in sweep.solvers().column(0).to_pylist()}
    engine = {
        name: solvers["tram"][name] | {"default": _spelt(field.default)}  # tram changes only their defaults
        for name, field in RelativeAnnealing.model_fields.items()
    }
    parts = [
        _NOTE,
        "# Parameters of the built-in solvers",
        "`sweep solvers NAME` prints all the parameters of one solver. In a valid range, a round bracket leaves out "
        "that end.",
        "## The engine",
        "The searches on [the ALNS engine](alns.md) share these parameters.",
        _parameter_table(engine),
        f"Each operator has a weight, which is {_WEIGHT['default']} by default, is valid in "
        f"{_interval(_WEIGHT['valid'])} and is tuned from {_WEIGHT['tuning']}. A weight of 0 switches it off.",
    ]
    for name, rows in solvers.items():
        parts += [f"## {name}", *_solver_section(rows, engine if "adaptation" in rows else {})]
    return "\n\n".join(parts) + "\n"


def _parameters_of(solver: str) -> dict[str, Row]:
    table = sweep.solvers(solver)
    return {row.pop(table.column_names[0]): row for row in table.to_pylist()}


def _solver_section(rows: dict[str, Row], engine: dict[str, Row]) -> list[str]:
    """Whatever the engine's table and the rule for weights do not say of this solver."""
    shared = [
        name for name in engine if name in rows and rows[name] | {"default": ""} == engine[name] | {"default": ""}
    ]
    weights = [name for name, row in rows.items() if row["help"].endswith(_SWITCH) and row | _WEIGHT == row]
    own = {name: row for name, row in rows.items() if name not in shared + weights}
    parts = []
    if engine:
        lacking = ", ".join(f"`{name}`" for name in engine if name not in rows)
        defaults = ", ".join(f"`{name}: {rows[name]['default']}`" for name in shared if rows[name] != engine[name])
        parts.append(
            f"It has the engine's parameters{lacking and f' except {lacking}'}."
            + (defaults and f" These defaults differ: {defaults}.")
        )
    parts.append(_parameter_table(own))
    if weights:
        parts.append(_listed([(f"`{name}`", rows[name]["help"].removesuffix(_SWITCH)) for name in weights]))
    return parts


def _parameter_table(rows: dict[str, Row]) -> str:
    cells = [
        (f"`{name}`", row["default"], _interval(row["valid"]), row["tuning"] or "", row["help"])
        for name, row in rows.items()
    ]
    listed = [(*(cell.replace(" | ", ", ") for cell in row[:-1]), row[-1]) for row in cells]
    return _table(listed, ["Parameter", "Default", "Valid", "Tuning", "Help"])


def _interval(valid: str) -> str:
    """`number > 0, <= 1000000` becomes `(0, 1e6]`."""
    brackets = {">=": "[", ">": "(", "<=": "]", "<": ")"}
    text = _RANGE.sub(lambda ends: f"{brackets[ends[1]]}{ends[2]}, {ends[4]}{brackets[ends[3]]}", valid)
    text = re.sub(r"(?:number )?(>=?) ([^\s,]+)", lambda end: f"{brackets[end[1]]}{end[2]}, ∞)", text)
    return re.sub(r"\b1(0{6,})\b", lambda power: f"1e{len(power[1])}", text)


def _spelt(default: object) -> str:
    return f"{default:g}" if isinstance(default, float) else str(default).lower()


def _listed(entries: list[tuple[str, str]]) -> str:
    return "\n".join(f"- {name}: {text}" for name, text in entries)


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _table(rows: list[Any], headings: list[str]) -> str:
    cells = [[(cell or "").replace("|", r"\|") for cell in row] for row in rows]
    return re.sub(r"-{4,}", "---", re.sub(" +", " ", tabulate(cells, headings, "github", disable_numparse=True)))


if __name__ == "__main__":
    for file, text in pages().items():
        (DOCS / file).write_text(text, encoding="utf-8")
