"""Copies of a user's functions and of all that they call: compiled with checks of bounds, or left as Python."""

import pickle
import sys
from collections.abc import Callable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba

from solvers.alns.operators import python_function
from solvers.alns.score import Score, score_of_floats
from sweep.api.hashing import digest


class Copies:
    """Numba freezes the values that a kernel uses when it first compiles it. A copy sees them as they are now."""

    def __init__(self, compiled: bool) -> None:
        self.files: set[str] = set()  # of the functions
        self._is_compiled = compiled
        self._copies: dict[FunctionType, Any] = {}
        self._parts: list[bytes] = []

    @property
    def digest(self) -> str:
        """Of all the code and the values that the copies hold."""
        return digest(b" ".join(digest(part).encode() for part in self._parts))

    def of(self, value: Any) -> Any:
        """A function's copy. Any other value is only noted."""
        return self._function(value) if isinstance(python_function(value), FunctionType) else self._value(value, [])

    def _function(self, kernel: Callable[..., Any]) -> Any:
        function = python_function(kernel)
        if function not in self._copies:
            self._copy(function, getattr(kernel, "targetoptions", {}))
        self._parts.append(str(list(self._copies).index(function)).encode())
        return self._copies[function]

    def _copy(self, function: FunctionType, options: dict[str, Any]) -> None:
        code = function.__code__
        namespace = dict(function.__globals__)
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(code, namespace, function.__name__, function.__defaults__, cells)
        options = options | {"boundscheck": True, "nopython": True}
        self._copies[function] = numba.jit(**options)(copy) if self._is_compiled else copy
        self.files.add(code.co_filename)
        self._parts.append(repr([_essence(code), function.__defaults__, function.__module__, options]).encode())
        names = _names(code)
        for name in names:
            if name in namespace:
                namespace[name] = self._value(namespace[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(original.cell_contents, names)

    def _value(self, value: Any, names: list[str]) -> Any:
        """`names` are those that the function may look up in a module."""
        if hasattr(value, "py_func") or (isinstance(value, FunctionType) and _is_users(value.__code__.co_filename)):
            return self._function(value)
        if isinstance(value, ModuleType) and _is_users(getattr(value, "__file__", None)):
            copy = ModuleType(value.__name__)
            for name in names:
                if hasattr(value, name):
                    setattr(copy, name, self._value(getattr(value, name), [other for other in names if other != name]))
            return copy
        self._parts.append(_content(value))
        return score_of_floats if value is Score and self._is_compiled else value


def _is_users(file: str | None) -> bool:
    return bool(file) and not str(file).startswith((sys.prefix, sys.base_prefix))


def _essence(code: CodeType) -> list[Any]:
    constants = [_essence(one) if isinstance(one, CodeType) else one for one in code.co_consts]
    return [code.co_code, code.co_names, code.co_varnames, constants]


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return list(dict.fromkeys([*code.co_names, *inner]))


def _content(value: Any) -> bytes:
    if isinstance(value, type):  # such as a named tuple or an enumeration
        return repr([value, getattr(value, "_fields", ()), dict(getattr(value, "__members__", {}))]).encode()
    if isinstance(value, ModuleType):
        return value.__name__.encode()
    try:
        return pickle.dumps(value)
    except Exception:
        return repr(value).encode()
