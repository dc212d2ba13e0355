"""One Python function as a solver."""

import inspect
import random
import sys
import typing
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from pydantic import create_model
from pydantic.fields import FieldInfo

from sweep.api.contract import Solver
from sweep.api.outcome import Outcome
from sweep.api.parameters import Parameters
from sweep.messages.errors import InputError


@dataclass
class FunctionSolver(Solver[Any, Parameters]):
    function: Callable[..., Any]
    name: str
    reader: Callable[[Path], Any] | None = None
    generator: Callable[[str], Any] | None = None
    checker: Callable[[Any, Any], float] | None = None
    maximise: bool = False
    files: Sequence[str | Path] = ()
    version: str = ""
    describer: Callable[[Any], Mapping[str, float | str]] | None = None
    warmer: Callable[[], object] | None = None

    def __post_init__(self) -> None:
        self._is_warm = False
        self.parameters = _parameters_of(self.function)
        self.__doc__ = self.function.__doc__

    def __call__(self, instance: Any, seed: int, **params: Any) -> Any:
        """Call the function as if it were not decorated, with its declared defaults."""
        return self.function(instance, seed=seed, **dict(self.parameters(**params)))

    def solve(self, instance: Any, params: Parameters, seed: int) -> Outcome:
        answer = self.function(instance, seed=seed, **dict(params))
        return answer if isinstance(answer, Outcome) else Outcome(answer)

    def load(self, path: Path) -> Any:
        return self.reader(path) if self.reader else path

    def generate(self, name: str) -> Any:
        return self.generator(name) if self.generator else None

    def check(self, instance: Any, params: Parameters, solution: Any) -> float | None:
        return self.checker(instance, solution) if self.checker else None

    def attributes(self, instance: Any) -> Mapping[str, float | str]:
        return self.describer(instance) if self.describer else {}

    def warm_up(self) -> None:
        if self.warmer and not self._is_warm:
            self.warmer()
            self._is_warm = True

    def sources(self) -> Sequence[Path]:
        return [self._file, *(self._file.parent / file for file in self.files)]

    @cached_property
    def _file(self) -> Path:
        return Path(inspect.getfile(inspect.unwrap(self.function)))


def solver(
    function: Callable[..., Any] | None = None,
    *,
    name: str | None = None,
    load: Callable[[Path], Any] | None = None,
    generate: Callable[[str], Any] | None = None,
    check: Callable[[Any, Any], float] | None = None,
    maximise: bool = False,
    files: Sequence[str | Path] = (),
    version: str = "",
    attributes: Callable[[Any], Mapping[str, float | str]] | None = None,
    warm_up: Callable[[], object] | None = None,
) -> Any:
    """Make a solver of `function(instance, seed, **parameters)`, which returns an objective or an `Outcome`.

    Args:
        function: The function. Leave it out to use `@solver(...)` as a decorator with options.
        name: The solver's name in the results. By default it is the function's.
        load: Makes an instance of a file's path. Without it, the function gets the path.
        generate: Makes an instance of a name that is no file, or returns None.
        check: `check(instance, solution)` works out the objective again, or raises `Violation`.
        maximise: Whether a higher objective is better.
        files: Data files whose change redoes the runs, relative to the function's file.
        version: Any text. Changing it redoes the runs.
        attributes: `attributes(instance)` gives facts such as its size, by name. They become columns.
        warm_up: Is called once in each process, before any run is timed.
    """
    if function is None:
        options: dict[str, Any] = {"load": load, "generate": generate, "check": check, "files": files}
        options |= {"attributes": attributes, "warm_up": warm_up}
        return partial(solver, name=name, maximise=maximise, version=version, **options)
    name = name or function.__name__
    return FunctionSolver(function, name, load, generate, check, maximise, files, version, attributes, warm_up)


def _parameters_of(function: Callable[..., Any]) -> type[Parameters]:
    arguments = list(inspect.signature(function).parameters.values())
    if "seed" not in [argument.name for argument in arguments[1:]]:
        raise InputError(
            f"{inspect.getfile(function)}: a solver takes the instance and then a seed. "
            f"Write def {function.__name__}(instance, seed, ...)."
        )
    hints = typing.get_type_hints(function, include_extras=True)
    fields: dict[str, Any] = {}
    for argument in arguments[1:]:
        if argument.name == "seed" or argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL):
            continue
        declared = ... if argument.default is argument.empty else argument.default
        default = declared.default if isinstance(declared, FieldInfo) else declared
        guessed = type(default) if isinstance(default, bool | int | float | str) else Any
        fields[argument.name] = (hints.get(argument.name, guessed), declared)
    return create_model(function.__name__, __base__=Parameters, **fields)


@contextmanager
def global_generators_seeded(seed: int) -> Iterator[None]:
    """A solver that draws from `random` or `numpy.random` must not depend on the run before it."""
    numpy = sys.modules.get("numpy")
    python_state = random.getstate()
    numpy_state = numpy and numpy.random.get_state()
    random.seed(seed)
    if numpy:
        numpy.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(python_state)
        if numpy:
            numpy.random.set_state(numpy_state)
