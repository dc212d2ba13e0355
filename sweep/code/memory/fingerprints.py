"""A hash of a Python object that is the same in every process, and changes with any code or value that it uses.

What can be imported counts by its name, since the scan of a solver's files covers it. All else counts by its content.
"""

import enum
import functools
import hashlib
import sys
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from sweep.api.bytecode import global_names, operands
from sweep.api.function import FunctionSolver
from sweep.code.memory.stored_names import stored_name

_PLAIN = (type(None), bool, int, float, complex, str, type(Ellipsis), type(NotImplemented))
_PROTOCOL = 4
_MADE_AT_RUN_TIME = 1 << 9  # among the flags of a type
_CODE_PARTS = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_exceptiontable"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_flags"),
)
# Python and libraries keep these on a class for themselves. They follow from the rest, or change as it is used.
_DERIVED = ("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "__signature__", "__module__", "_abc_impl")
_PYDANTICS_OWN = ("__pydantic_core", "__pydantic_valid", "__pydantic_serial", "__pydantic_parent", "__pydantic_setattr")
CACHED = type(functools.cache(len))


class Uncopyable(Exception):
    """Its message names the value, and says why."""


def is_importable(value: Any) -> bool:
    """Whether a function or a class can be found by its name in another process."""
    module = getattr(value, "__module__", None)
    found: Any = None if module == "__main__" else sys.modules.get(module or "")
    for step in getattr(value, "__qualname__", "?").split("."):
        found = getattr(found, step, None)
    return found is value


class Fingerprint:
    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()  # that the value refers to
        self.folders: set[Path] = set()  # that it names, whose files are not looked at
        self._hash = hashlib.sha256()
        self._open: dict[int, int] = {}  # the depth of each object that is being described
        self._described: dict[int, tuple[int, Any]] = {}  # functions and classes, each with its number
        self._add(value)
        self.digest = self._hash.hexdigest()[:32]

    def _write(self, kind: str, content: str | bytes = b"") -> None:
        data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
        self._hash.update(f"{kind} {len(data)} ".encode())
        self._hash.update(data)

    def _add(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._write(type(value).__name__, hex(value) if type(value) is int else repr(value))
        elif type(value) in (bytes, bytearray):
            self._write(type(value).__name__, bytes(value))
        elif id(value) in self._described:
            self._write("as before", str(self._described[id(value)][0]))
        elif id(value) in self._open:
            self._write("within", str(self._open[id(value)]))
        else:
            self._open[id(value)] = len(self._open)
            self._add_object(value)
            self._write("end")
            del self._open[id(value)]

    def _add_all(self, kind: str, *values: Any) -> None:
        self._write(kind)
        for value in values:
            self._add(value)

    def _add_object(self, value: Any) -> None:
        kind = type(value)
        if kind in (list, tuple):
            self._add_all(kind.__name__, *value)
        elif kind is dict:
            self._add_all("dict", *value.keys(), *value.values())
        elif kind in (set, frozenset):
            self._add_set(value)
        elif isinstance(value, ModuleType):
            self._add_name(value.__name__, "")
        elif isinstance(value, CodeType):
            self._add_all("code", *(getattr(value, part) for part in _CODE_PARTS))
            self.modules.update(operands(value, "IMPORT_NAME"))
        elif isinstance(value, Path):
            self._add_all("path", str(value), value.read_bytes() if value.is_file() else None)
            if value.is_dir():
                self.folders.add(value)
        elif isinstance(value, FunctionSolver):
            self._add_all("solver", type(value), *(getattr(value, field.name) for field in fields(value)))
        elif callable(value) and (is_importable(value) or _is_compiled_type(value)):
            self._add_name(value.__module__, value.__qualname__)
        elif isinstance(value, FunctionType | type):
            self._described[id(value)] = len(self._described), value
            self._add_class(value) if isinstance(value, type) else self._add_function(value)
        elif isinstance(value, CACHED):
            self._add_all("cached", value.__wrapped__)
        elif kind.__module__.startswith("numba.") and hasattr(value, "py_func"):
            self._add_compiled(value)
        elif isinstance(value, enum.Enum):
            self._add_all("member", kind, value._name_, value._value_)
        elif kind.__module__.startswith("pydantic.") and hasattr(value, "cls_ref"):
            # A model's validator, without that reference, which holds the address of its class in memory.
            self._add_all("validator", value.cls_var_name, value.func, value.info)
        else:
            self._add_state(value)

    def _add_set(self, items: set[Any] | frozenset[Any]) -> None:
        """A set's order differs from process to process."""
        whole = self._hash
        digests = []
        described = dict(self._described)
        for item in items:
            self._hash = hashlib.sha256()
            self._add(item)
            digests.append(self._hash.digest())
            self._described = dict(described)
        self._hash = whole
        self._write(type(items).__name__, b"".join(sorted(digests)))

    def _add_name(self, module: str, name: str) -> None:
        if module == "__main__":
            raise Uncopyable("the module __main__ itself")
        self.modules.add(module)
        self._write("name", f"{stored_name(module)}:{name}")

    def _add_function(self, function: FunctionType) -> None:
        code = function.__code__
        self._add_all("function", code, function.__defaults__, function.__kwdefaults__, function.__annotations__)
        self._add(function.__dict__)
        used = {name: function.__globals__[name] for name in global_names(code) if name in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                used[name] = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        for name, value in used.items():
            try:
                self._add_all(name, value)
            except Uncopyable as error:
                raise Uncopyable(f"{name}, which {function.__name__} uses, holds {error}") from None

    def _add_class(self, kind: type) -> None:
        own = {
            name: value
            for name, value in sorted(vars(kind).items())
            if name not in _DERIVED and not name.startswith(_PYDANTICS_OWN) and not _is_slot(value)
        }
        self._add_all("class", kind.__name__, None if type(kind) is kind else type(kind), kind.__bases__, own)

    def _add_compiled(self, dispatcher: Any) -> None:
        """Signatures count only if they were declared. Otherwise they come and go with the calls."""
        declared = () if getattr(dispatcher, "_can_compile", True) else dispatcher.nopython_signatures
        self.modules.add("numba")
        self._add_all("compiled", dispatcher.py_func, repr([dispatcher.targetoptions, dispatcher.locals, declared]))

    def _add_state(self, value: Any) -> None:
        """As pickle would take it apart."""
        reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
        try:
            parts = reduce(value) if reduce else value.__reduce_ex__(_PROTOCOL)
        except Exception:
            raise Uncopyable(f"a {type(value).__name__}, which cannot be copied to another process") from None
        if isinstance(parts, str):
            self._add_name(getattr(value, "__module__", None) or type(value).__module__, parts)
        else:
            self._add_all("object", *(list(part) if isinstance(part, Iterator) else part for part in parts))


def _is_compiled_type(value: Any) -> bool:
    return isinstance(value, type) and not value.__flags__ & _MADE_AT_RUN_TIME


def _is_slot(value: Any) -> bool:
    return type(value).__name__ in ("member_descriptor", "getset_descriptor")
