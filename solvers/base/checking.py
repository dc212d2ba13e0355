"""What the checkers share: a plan that is not even well formed breaks the rules like any other."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Concatenate, ParamSpec, TypeVar

from sweep.api import Violation

InstanceT = TypeVar("InstanceT")
Rest = ParamSpec("Rest")
ResultT = TypeVar("ResultT")


def checker(
    check: Callable[Concatenate[InstanceT, Any, Rest], ResultT],
) -> Callable[Concatenate[InstanceT, Any, Rest], ResultT]:
    """Decorates `check(instance, plan, ...)`, so that it raises nothing but Violation."""

    @functools.wraps(check)
    def guarded(instance: InstanceT, plan: Any, /, *arguments: Rest.args, **options: Rest.kwargs) -> ResultT:
        if not isinstance(plan, Mapping):
            raise Violation("a plan must be a mapping of its fields")
        _require_plain(plan, "the plan")
        try:
            return check(instance, plan, *arguments, **options)
        except KeyError as error:
            raise Violation(f"a part of the plan lacks {error}") from None
        except (TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
            raise Violation(f"a field of the plan has the wrong type or length ({error})") from None

    return guarded


def require_label(entry: Mapping[str, Any], key: str, expected: Any) -> None:
    """A label only repeats what the instance or the other fields say. It may be left out, but must not be wrong."""
    if entry.get(key, expected) != expected:
        raise Violation(f"{key} is {str(entry[key])[:60]}, but should be {str(expected)[:60]}")


def _require_plain(value: Any, place: str) -> None:
    """NaN passes for within any bounds, and True for 1."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            _require_plain(item, key)
    elif isinstance(value, list | tuple):
        for item in value:
            _require_plain(item, place)
    elif isinstance(value, bool) or (isinstance(value, float) and not math.isfinite(value)):
        raise Violation(f"{place} holds {value}, which is no finite number")
