"""Writes the manual's pages that are made from the code: python.md and parameters.md."""

import inspect
import re
from pathlib import Path
from typing import Any

from tabulate import tabulate

import sweep
from solvers import alns

DOCS = Path(__file__).parents[1]
_NOTE = "<!-- `make docs` writes this page from the code. -->"
_WIDTH = 110
_SECTION = re.compile(r"^(Args|Attributes|Returns):\n((?:    .*\n?)+)", re.MULTILINE)
_HEADINGS = {"Args": "Argument", "Attributes": "Attribute"}


def public_objects() -> dict[str, Any]:
    names = sorted(sweep.__all__, key=lambda name: (name[0].isupper(), name))
    platform = {f"sweep.{name}": getattr(sweep, name) for name in names}
    return platform | {f"solvers.alns.{name}": getattr(alns, name) for name in reversed(alns.__all__)}


def public_methods(kind: type) -> dict[str, Any]:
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
    ]
    for name, member in public_objects().items():
        parts.append(f"## {name}")
        if inspect.isfunction(member):
            parts.append(f"```python\n{_signature(name, member)}\n```")
        parts.append(_SECTION.sub(_section, inspect.getdoc(member) or "").strip())
        if inspect.isclass(member):
            parts += _methods(name, public_methods(member))
    return "\n\n".join(parts) + "\n"


def _methods(owner: str, methods: dict[str, Any]) -> list[str]:
    """A row for each, except that one with a table of arguments gets a section."""
    long = {name: method for name, method in methods.items() if _SECTION.search(inspect.getdoc(method) or "")}
    rows = [(f"`{_signature(name, one)}`", _one_line(one.__doc__)) for name, one in methods.items() if name not in long]
    parts = [_table(rows, ["Method", "Meaning"])] if rows else []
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
    rows = [
        (f"`{name}`", _one_line(text)) for name, text in re.findall(r"^    (\w+): (.*(?:\n     .*)*)", match[2], re.M)
    ]
    return _table(rows, [_HEADINGS[match[1]], "Meaning"]) + "\n"


def _parameters_page() -> str:
    parts = [_NOTE, "# Parameters of the built-in solvers", "`sweep solvers NAME` prints the same tables."]
    for name in sweep.solvers().column(0).to_pylist():
        table = sweep.solvers(name)
        rows = [(f"`{first}`", *rest) for first, *rest in (row.values() for row in table.to_pylist())]
        parts += [f"## {name}", _table(rows, [heading.capitalize() for heading in table.column_names])]
    return "\n\n".join(parts) + "\n"


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def _table(rows: list[Any], headings: list[str]) -> str:
    cells = [[(cell or "").replace("|", r"\|") for cell in row] for row in rows]
    return re.sub(r"-{4,}", "---", re.sub(" +", " ", tabulate(cells, headings, "github", disable_numparse=True)))


if __name__ == "__main__":
    for file, text in pages().items():
        (DOCS / file).write_text(text, encoding="utf-8")
