"""The functions that make up a search: read as they were given, and checked before anything is compiled."""

import dis
import inspect
import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import FunctionType
from typing import Any, Literal, NamedTuple

from solvers.alns.catalogue import Catalogue
from sweep.api import InputError

Kernel = Callable[..., Any]
Operators = Sequence[Kernel] | Mapping[str, Kernel]
Families = Sequence[Sequence[Kernel | str]]
_OPERATORS_ARGUMENTS = ("problem", "state", "rng")
_LIMIT = "limit"


class Call(NamedTuple):
    """An operator: a function, and the values that `functools.partial` has fixed for it."""

    name: str
    role: Literal["destroy", "repair"]
    function: Kernel
    fixed: dict[int, Any]  # by the argument's position
    takes_limit: bool

    def arguments(self, given: Sequence[Any]) -> list[Any]:
        """`given` are the problem, the state, the generator and the limit."""
        free = iter(given)
        count = len(self.fixed) + len(_OPERATORS_ARGUMENTS) + self.takes_limit
        return [self.fixed[position] if position in self.fixed else next(free) for position in range(count)]


class Parts(NamedTuple):
    cost: Kernel
    copy: Kernel | None
    operators: list[Call]  # those that destroy come first
    sign: float  # turns a cost into one to minimise

    @property
    def functions(self) -> list[Kernel]:
        return [self.cost, *filter(None, [self.copy]), *(operator.function for operator in self.operators)]


def read_parts(cost: Kernel, destroy: Operators, repair: Operators, copy: Kernel | None, maximise: bool) -> Parts:
    _require_arguments(cost, "cost", ("problem", "state"))
    if not _returns_something(cost):
        raise InputError(f"{place(cost)} returns nothing. End it with `return` and the state's cost.")
    if copy is not None:
        _require_arguments(copy, "copy", ("source", "target"))
        _refuse_a_result(copy, "Write into the target's arrays instead.")
    operators = [*_calls("destroy", destroy), *_calls("repair", repair)]
    names = [operator.name for operator in operators]
    for operator in operators:
        if names.count(operator.name) > 1 or not operator.name.isidentifier():
            raise InputError(
                f"{place(operator.function)} is called {operator.name!r}, but needs a name of its own for its weight. "
                f'Give it one of letters, digits and underscores, as in {operator.role}={{"name": function}}.'
            )
    return Parts(cost, copy, operators, -1.0 if maximise else 1.0)


def catalogue_of(operators: Sequence[Call], families: Families) -> Catalogue:
    family_of = _family_numbers(operators, families)
    catalogue = Catalogue()
    for operator in operators:
        add = catalogue.destroy if operator.role == "destroy" else catalogue.repair
        summary = (inspect.getdoc(python_function(operator.function)) or "Its weight.").splitlines()[0]
        add(operator.name, summary, family_of.get(operator.name, 0))
    present = {(family_of.get(operator.name, 0), operator.role) for operator in operators}
    for operator in operators:
        family = family_of.get(operator.name, 0)
        partner = "repair" if operator.role == "destroy" else "destroy"
        if (family, partner) not in present:
            where = "its family has" if family else "outside the families there is"
            raise InputError(f"{place(operator.function)} would never run: {where} no {partner} operator. Add one.")
    return catalogue


def python_function(kernel: Kernel) -> FunctionType:
    return getattr(kernel, "py_func", kernel)  # type: ignore[arg-type]


def place(kernel: Kernel) -> str:
    function = python_function(kernel)
    return f"{function.__name__} ({function.__code__.co_filename}:{function.__code__.co_firstlineno})"


def _family_numbers(operators: Sequence[Call], families: Families) -> dict[str, int]:
    """From 1, by the operators' names. A function stands for all the operators that are made of it."""
    numbers: dict[str, int] = {}
    for number, family in enumerate(families, 1):
        if not isinstance(family, list | tuple):
            raise InputError("`families` is a list of lists. Write families=[[a_destroy, its_repair], ...].")
        for member in family:
            function = member.func if isinstance(member, partial) else member
            named = [one.name for one in operators if one.name == member or one.function is function]
            if not named:
                label = getattr(function, "__name__", member)
                raise InputError(f"{label} is in `families`, but is no operator. Add it to `destroy` or `repair`.")
            if isinstance(member, partial) and len(named) > 1:
                raise InputError(f"{place(function)} makes several operators. Give them by name in `families`.")
            for name in named:
                if numbers.setdefault(name, number) != number:
                    raise InputError(f"{name} is in two families. List it twice under two names, one for each.")
    return numbers


def _calls(role: Literal["destroy", "repair"], operators: Operators) -> list[Call]:
    if not isinstance(operators, Mapping | list | tuple) or not operators:
        raise InputError(f"An ALNS needs a list of {role} functions. Write {role}=[function, ...].")
    if isinstance(operators, Mapping):
        return [_call(role, kernel, str(name)) for name, kernel in operators.items()]
    return [_call(role, kernel) for kernel in operators]


def _call(role: Literal["destroy", "repair"], kernel: Kernel, name: str | None = None) -> Call:
    bound = kernel if isinstance(kernel, partial) else None
    function = bound.func if bound else kernel
    signature = _signature(function, role)
    try:
        values = signature.bind_partial(*bound.args, **bound.keywords).arguments if bound else {}
    except TypeError as error:
        raise InputError(f"{place(function)} cannot take the values that partial gives it: {error}.") from None
    free = [name for name in signature.parameters if name not in values]
    for extra in free[len(_OPERATORS_ARGUMENTS) :]:
        if extra != _LIMIT and (default := signature.parameters[extra].default) is not signature.empty:
            values[extra] = default
            free.remove(extra)
    takes_limit = role == "repair" and free[len(_OPERATORS_ARGUMENTS) :] == [_LIMIT]
    if len(free) != len(_OPERATORS_ARGUMENTS) + takes_limit:
        raise _other_arguments(function, _OPERATORS_ARGUMENTS)
    if bound and bound.args and "rng" in free[:2]:
        raise InputError(f"partial gives {place(function)} its first arguments. Name the values, as in count=3.")
    for argument, value in values.items():
        _require_constant(function, argument, value)
    if not takes_limit:
        cure = " To return its cost, give it a fourth argument, `limit`." if role == "repair" else ""
        _refuse_a_result(function, f"Change the state in place instead.{cure}")
    elif not _returns_something(function):
        raise InputError(f"{place(function)} takes `limit`, but returns nothing. End it with the state's cost.")
    fixed = {position: values[name] for position, name in enumerate(signature.parameters) if name in values}
    return Call(function.__name__ if name is None else name, role, function, fixed, takes_limit)


def _require_constant(kernel: Kernel, argument: str, value: Any) -> None:
    """Numba freezes it into the loop, which it cannot do with what may grow."""
    if isinstance(value, list | dict | set) or (isinstance(value, int) and abs(value) >= 2**63):
        raise InputError(
            f"{place(kernel)} gets {argument}={value!r:.40}, which Numba cannot take as a constant. "
            "Give a 64-bit number, a tuple, an array or a function."
        )


def _signature(kernel: Kernel, role: str) -> inspect.Signature:
    if not inspect.isfunction(python_function(kernel)):
        cure = "Give a plain function, and keep its values in the problem."
        raise InputError(f"`{role}` must be made of functions, but has a {type(kernel).__name__}. {cure}")
    signature = inspect.signature(python_function(kernel), follow_wrapped=False)
    if any(one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD) for one in signature.parameters.values()):
        raise InputError(f"{place(kernel)} takes *args or **kwargs. Name each of its arguments instead.")
    return signature


def _require_arguments(kernel: Kernel, role: str, arguments: Sequence[str]) -> None:
    try:
        _signature(kernel, role).bind(*arguments)
    except TypeError:
        raise _other_arguments(kernel, arguments) from None


def _other_arguments(kernel: Kernel, arguments: Sequence[str]) -> InputError:
    return InputError(f"{place(kernel)} has other arguments than the engine gives it. Write ({', '.join(arguments)}).")


def _refuse_a_result(kernel: Kernel, cure: str) -> None:
    if _returns_something(kernel):
        raise InputError(f"{place(kernel)} returns a value, which would be lost. {cure}")


def _returns_something(kernel: Kernel) -> bool:
    for before, step in itertools.pairwise(dis.get_instructions(python_function(kernel))):
        if step.opname == "RETURN_CONST" and step.argval is not None:
            return True
        if step.opname == "RETURN_VALUE" and (before.opname != "LOAD_CONST" or before.argval is not None):
            return True
    return False
