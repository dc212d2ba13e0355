"""Copies of a user's functions and of all that they call: compiled with checks of bounds, or left as Python."""

import enum
import pickle
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from types import BuiltinMethodType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

from solvers.alns.operators import python_function
from solvers.alns.own.pipeline import Pipeline
from solvers.alns.score import Score, score_of_floats
from sweep.api.bytecode import global_names
from sweep.api.hashing import digest

_PLAIN = (type(None), int, float, complex, str, bytes, np.ndarray, np.generic, np.dtype)


class Copies:
    """Numba freezes the values that a kernel uses when it first compiles it. A copy sees them as they are now."""

    def __init__(self, compiled: bool) -> None:
        self.files: set[str] = set()  # of the functions
        self.opaque: list[Any] = []  # values such as a jitclass, which count by identity, and so in this process alone
        self._is_compiled = compiled
        self._copies: dict[FunctionType, Any] = {}
        self._parts: list[bytes] = []

    @property
    def digest(self) -> str:
        """Of all the code and the values that the copies hold."""
        return digest(b" ".join(digest(part).encode() for part in self._parts))

    def of(self, value: Any) -> Any:
        """A function's copy. Any other value is only noted."""
        function = python_function(value)
        is_copied = isinstance(function, FunctionType) and not _is_overloaded(function)
        return self._function(value) if is_copied else self._value(value, [])

    def _function(self, kernel: Callable[..., Any]) -> Any:
        function = python_function(kernel)
        if function not in self._copies:
            self._copy(kernel)
        self._parts.append(str(list(self._copies).index(function)).encode())
        return self._copies[function]

    def _copy(self, kernel: Any) -> None:
        function = python_function(kernel)
        code = function.__code__
        namespace = dict(function.__globals__)
        cells = tuple(CellType() for _ in code.co_freevars)
        positional, defaults = _all_positional(function)
        copy = FunctionType(positional, namespace, function.__name__, defaults, cells)
        options = getattr(kernel, "targetoptions", {}) | {"boundscheck": True, "nopython": True}
        options["locals"] = getattr(kernel, "locals", {})
        declared = [] if getattr(kernel, "_can_compile", True) else kernel.nopython_signatures
        self._copies[function] = numba.jit(pipeline_class=Pipeline, **options)(copy) if self._is_compiled else copy
        self.files.add(code.co_filename)
        self._parts.append(repr([_essence(code), function.__module__, options, declared]).encode())
        self._note((*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()))
        names = _names(code)
        for name in _global_names(code):
            if name in namespace:
                namespace[name] = self._value(namespace[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._value(original.cell_contents, names)
        if declared and self._is_compiled:
            for signature in declared:
                self._copies[function].compile(signature)
            self._copies[function].disable_compile()

    def _value(self, value: Any, names: list[str]) -> Any:
        """`names` are those that the function may look up in a module."""
        if hasattr(value, "py_func"):
            return self._function(value)
        if isinstance(value, FunctionType) and not _numba_knows(value.__module__) and not _is_overloaded(value):
            return self._function(value)
        if isinstance(value, ModuleType) and not _numba_knows(value.__name__):
            copy = ModuleType(value.__name__)
            for name in names:
                if hasattr(value, name):
                    setattr(copy, name, self._value(getattr(value, name), [other for other in names if other != name]))
            return copy
        self._note(value)
        return score_of_floats if value is Score and self._is_compiled else value

    def _note(self, value: Any) -> None:
        if isinstance(value, tuple):
            self._parts.append(repr([type(value), getattr(value, "_fields", ()), len(value)]).encode())
            for item in value:
                self._note(item)
        elif (content := _content(value)) is not None:
            self._parts.append(content)
        else:
            self.opaque.append(value)  # which also keeps its id from being given to another
            self._parts.append(str(id(value)).encode())


def _all_positional(function: FunctionType) -> tuple[CodeType, tuple[Any, ...] | None]:
    """Its code and defaults, with no argument left that is keyword-only. Numba 0.61 gives those the wrong values."""
    code = function.__code__
    count = code.co_argcount + code.co_kwonlyargcount
    defaults = list(function.__defaults__ or ())
    by_name = function.__kwdefaults__ or {}
    for name in code.co_varnames[code.co_argcount : count]:
        if defaults or name in by_name:  # after one default, every positional argument needs one
            defaults.append(by_name.get(name))
    return code.replace(co_argcount=count, co_kwonlyargcount=0), tuple(defaults) or None


def _numba_knows(module: str | None) -> bool:
    """Whether Numba has its own version of what this module holds. A user's file may have such a module's name."""
    package = (module or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None)
    is_standard = package in sys.stdlib_module_names and (not file or file.startswith(sys.base_prefix))
    return is_standard or package in ("numpy", "numba", "scipy")


def _is_overloaded(function: FunctionType) -> bool:
    """Whether the user has told Numba to compile something else in its place."""
    return id(function) in _overloaded(len(builtin_registry.globals))


@lru_cache(maxsize=1)
def _overloaded(registered: int) -> set[int]:
    """The ids of such functions, among this many that Numba has been told of."""
    found = set()
    for value, kind in builtin_registry.globals[:registered]:
        overloads = [getattr(template, "_overload_func", None) for template in getattr(kind, "templates", ())]
        if any(overload and not str(overload.__module__).startswith("numba.") for overload in overloads):
            found.add(id(value))
    return found


def _essence(code: CodeType) -> list[Any]:
    constants = [_essence(one) if isinstance(one, CodeType) else one for one in code.co_consts]
    return [code.co_code, code.co_names, code.co_varnames, constants]


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return list(dict.fromkeys([*code.co_names, *inner]))


@cache
def _global_names(code: CodeType) -> list[str]:
    return list(dict.fromkeys(global_names(code)))


def _content(value: Any) -> bytes | None:
    """All of a value that compiled code can depend on, or None if that cannot be seen from here."""
    if isinstance(value, enum.Enum):
        return repr([type(value), value.name, value.value]).encode()
    if isinstance(value, numba.types.Type):
        return None if isinstance(value, numba.types.ClassInstanceType) else value.name.encode()
    if isinstance(value, _PLAIN):
        return pickle.dumps(value)
    if isinstance(value, ModuleType):
        return value.__name__.encode()
    if isinstance(value, type) and issubclass(value, tuple | enum.Enum | BaseException):
        return repr([value, getattr(value, "_fields", ()), dict(getattr(value, "__members__", {}))]).encode()
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
    if isinstance(value, BuiltinMethodType) and not isinstance(value.__self__, ModuleType):
        module = type(value.__self__).__module__  # as for random.random, which is a hidden generator's method
    if callable(value) and hasattr(value, "__name__") and _numba_knows(module) and not _wraps_code(value):
        return f"{module} {value.__name__}".encode()
    return None


def _wraps_code(value: Any) -> bool:
    """Whether Numba has made this of a user's code, as it does a jitclass or a vectorised function."""
    return type(value).__module__.startswith(("numba.", "ctypes"))
