"""What a Python file does and imports, read from its syntax tree, so that comments and layout do not count."""

import ast
import warnings
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from sweep.api.hashing import digest

_IMPORTING_CALLS = {"import_module", "__import__"}
_DOCSTRING_READERS = {"__doc__", "getdoc"}
# A docstring that is passed under one of these names only ends up in a command's help.
_HELP_KEYWORDS = {"description", "epilog", "usage", "help"}
# Fields that record how the code was spelt, as `u` before a string does.
_SPELLING_FIELDS = {"kind", "type_comment", "type_ignores", "ctx"}


class Import(NamedTuple):
    module: str
    level: int = 0  # the number of leading dots
    names: tuple[str, ...] = ()  # after `from module import`; each may be a submodule
    guarded: bool = False  # inside a `try`, so the code may do something else where the module is missing


@dataclass
class Syntax:
    digest: str = ""
    imports: list[Import] = field(default_factory=list)
    texts: set[str] = field(default_factory=set)  # its string constants
    names: set[str] = field(default_factory=set)  # of the variables and attributes that it uses


@lru_cache(maxsize=4096)
def read_syntax(content: bytes) -> Syntax:
    """A file that cannot be parsed is known by its bytes."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(content)
        reader = _Reader(keep_docstrings=False)
        reader.visit(tree)
        if reader.reads_docstrings:
            reader = _Reader(keep_docstrings=True)
            reader.visit(tree)
    except (SyntaxError, ValueError, RecursionError):
        return Syntax(digest(content))
    interpreter = content.partition(b"\n")[0].strip() if content.startswith(b"#!") else b""
    reader.syntax.digest = digest(interpreter + " ".join(reader.tokens).encode(errors="backslashreplace"))
    return reader.syntax


class _Reader:
    """Writes a tree out as tokens. Empty fields are left out, since each release of Python adds some."""

    def __init__(self, keep_docstrings: bool) -> None:
        self.syntax = Syntax()
        self.tokens: list[str] = []
        self.reads_docstrings = False
        self._keep_docstrings = keep_docstrings

    def visit(self, node: Any, guarded: bool = False, in_help: bool = False) -> None:
        kind = type(node)
        if kind is ast.Constant:
            self.tokens.append(repr(node.value))
            if isinstance(node.value, str):
                self.syntax.texts.add(node.value)
            return
        if kind is ast.Name or kind is ast.Attribute:
            name = node.id if kind is ast.Name else node.attr
            self.syntax.names.add(name)
            self.reads_docstrings |= name in _DOCSTRING_READERS and not in_help
        elif kind is ast.Import or kind is ast.ImportFrom or kind is ast.Call:
            self.syntax.imports += _imports_of(node, guarded)
        guarded = guarded or kind is ast.Try
        in_help = in_help or (kind is ast.keyword and node.arg in _HELP_KEYWORDS)
        self.tokens.append(kind.__name__ + "(")
        for name in node._fields:
            value = getattr(node, name, None)
            items = value if isinstance(value, list) else [value]
            if name in ("body", "orelse", "finalbody"):
                items = [item for item in items if not self._does_nothing(item)]
            if value is None or not items or name in _SPELLING_FIELDS:
                continue
            self.tokens.append(name + "=")
            for item in items:
                if isinstance(item, ast.AST):
                    self.visit(item, guarded, in_help)
                else:
                    self.tokens.append(repr(item))
        self.tokens.append(")")

    def _does_nothing(self, statement: object) -> bool:
        if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant):
            return not self._keep_docstrings
        return isinstance(statement, ast.Pass)


def _imports_of(node: ast.Import | ast.ImportFrom | ast.Call, guarded: bool) -> list[Import]:
    if isinstance(node, ast.Import):
        return [Import(alias.name, guarded=guarded) for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [Import(node.module or "", node.level, tuple(alias.name for alias in node.names), guarded)]
    called = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
    argument = node.args[0] if called in _IMPORTING_CALLS and node.args else None
    if isinstance(argument, ast.Constant) and isinstance(argument.value, str):
        module = argument.value.lstrip(".")
        return [Import(module, len(argument.value) - len(module), guarded=guarded)]
    return []
