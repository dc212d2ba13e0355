"""Numba's options and its cache on disk, in one place."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from sweep.api import InputError
from sweep.api.caching import writable_cache
from sweep.api.hashing import hash_content, hash_files

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but the engine runs only compiled. Unset it. "
        "To debug an operator, call it from Python with a generator of NumPy's."
    )

F = TypeVar("F", bound=Callable[..., Any])
Array = NDArray[Any]
Record = Any  # one element of a record array; in compiled code, a pointer to it

_SOLVERS = Path(__file__).parents[1]
# Without Numba's runtime there is no reference counting, and an allocation does not compile.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """For compiled callers only: leaving out the entry from Python halves the time to compile."""
    return _compiled_once(numba.njit(no_cpython_wrapper=True, **OPTIONS)(function))


def small_kernel(function: F) -> F:
    """A kernel that costs less to run than its arguments cost to pass."""
    return _compiled_once(numba.njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)(function))


def _compiled_once(dispatcher: Any) -> Any:
    """Numba would compile a copy for every width of integer, and every constant, that a caller passes."""
    resolve = dispatcher.get_call_template

    def with_int64(arguments: Any, keywords: Any) -> Any:
        return resolve([numba.int64 if isinstance(kind, numba.types.Integer) else kind for kind in arguments], keywords)

    dispatcher.get_call_template = with_int64
    return dispatcher


def generic_kernel(function: F) -> F:
    """A kernel that is written out in its callers, as one must be that takes kernels or returns a part of an array."""
    return numba.njit(inline="always", **OPTIONS)(function)


def entry_kernel(function: F) -> F:
    """A kernel that Python calls, cached until any source of its problem or of the engine changes."""
    problem = problem_folder(function.__code__.co_filename)
    with caching_in(cache_folder(problem)):
        dispatcher = numba.njit(cache=True, **OPTIONS)(function)
    load_quickly(dispatcher, problem)
    return dispatcher


def load_quickly(dispatcher: Any, problem: Path) -> None:
    """Before it loads a kernel, Numba imports all that it can compile, with SciPy. Ours need only its runtime."""
    if problem.parent != _SOLVERS:
        return
    files = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with files._guard_against_spurious_io_errors():
            return files._load_overload(signature, context)

    files.load_overload = load


def problem_folder(file: str) -> Path:
    """The folder of `solvers` that holds a file or, for a file elsewhere, its own folder."""
    folders = Path(file).parents
    return next((folder for folder in folders if folder.parent == _SOLVERS), folders[0])


@contextmanager
def caching_in(folder: Path) -> Iterator[None]:
    """For the kernels that are defined meanwhile."""
    default = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = default


def compiling_alone(problem: Path) -> FileLock:
    """Held while warming up, so that one worker compiles and the others load what it made."""
    return FileLock(cache_folder(problem) / ".lock")


@cache
def cache_folder(problem: Path) -> Path:
    # Numba's own cache notices edits to the entry's file alone.
    identity = hash_content([hash_files([problem, Path(__file__).parent]), numba.__version__])
    return writable_cache(f"{problem.name}-{identity[:16]}")


def record_type(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


def record(**values: Any) -> Record:
    """A mutable record whose fields have the types of these values."""
    kind = record_type(**{name: np.asarray(value).dtype for name, value in values.items()})
    return np.array([tuple(values.values())], kind)[0]


@small_kernel
def copy_array(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]
