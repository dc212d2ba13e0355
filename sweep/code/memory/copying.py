"""Pickling that also takes functions and classes which cannot be imported."""

import functools
import io
import re
import typing
from dataclasses import fields
from typing import Any

import cloudpickle

from sweep.api.function import FunctionSolver
from sweep.code.memory.fingerprints import CACHED, Fingerprint, is_importable

_TRACKING_ID = re.compile(r"[0-9a-f]{32}")


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, FunctionSolver):
            hints = typing.get_type_hints(value.function, include_extras=True)
            return _solver, (type(value), hints, *(getattr(value, field.name) for field in fields(value)))
        if isinstance(value, CACHED) and not is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        parts = super().reducer_override(value)
        if isinstance(value, type) and isinstance(parts, tuple) and not is_importable(value):
            return parts[0], _with_own_identity(value, parts[1]), *parts[2:]
        return parts


def pickled(value: Any) -> bytes:
    Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


def _with_own_identity(kind: type, arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """cloudpickle gives each class a random id, and loads a class whose id it knows *into* the original.

    That would freeze the values which the caller's own methods see. Under its fingerprint, a class is loaded as a copy.
    A copy is pickled again under the id that it was loaded by, so that one process never holds two.
    """
    identities = [word for word in arguments if isinstance(word, str) and _TRACKING_ID.fullmatch(word)]
    if not identities:
        return arguments
    return tuple(f"copy {Fingerprint(kind).digest}" if word is identities[-1] else word for word in arguments)


def _solver(kind: type[FunctionSolver], hints: dict[str, Any], function: Any, *others: Any) -> FunctionSolver:
    """Annotations that are text could not be looked up here, so they come resolved."""
    if not is_importable(function):
        function.__annotations__ = hints
    return kind(function, *others)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
