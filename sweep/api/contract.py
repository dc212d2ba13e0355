"""The base class of every solver."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from sweep.api.errors import InputError
from sweep.api.hashing import digest
from sweep.api.outcome import Outcome
from sweep.api.parameters import Parameters

InstanceT = TypeVar("InstanceT")
ParametersT = TypeVar("ParametersT", bound=Parameters)


class Solver(ABC, Generic[InstanceT, ParametersT]):
    """Only `solve` is required. The first line of a subclass's docstring describes it to users."""

    name: str = ""
    parameters: type[Parameters] = Parameters
    maximise: bool = False
    version: str = ""  # part of every run's key, beside the code itself
    generated_names: str = ""  # the form of the names that `generate` knows, for messages

    _loads_folders = False  # like `_plan_text`, it is for the built-in solvers, and not public

    @abstractmethod
    def solve(self, instance: InstanceT, params: ParametersT, seed: int) -> Outcome:
        """Must give the same outcome for the same arguments, or set `Outcome.repeatable` to False."""

    def load(self, path: Path) -> InstanceT:
        """Read and validate an instance, raising InputError if it is bad. It must be picklable."""
        return path  # type: ignore[return-value]

    def generate(self, name: str) -> InstanceT | None:
        """The instance of this name, or None if the name is not of this generator's form."""
        return None

    def identify(self, instance: InstanceT, source: Path | str) -> str:
        """A hash of the instance's content. `source` is its file, or its generated name."""
        return digest(source.read_bytes() if isinstance(source, Path) else source.encode())

    def attributes(self, instance: InstanceT) -> Mapping[str, float | str]:
        """Facts about the instance that become columns of the results."""
        return {}

    def check(self, instance: InstanceT, params: ParametersT, solution: Any) -> float | tuple[float, float] | None:
        """Recompute a solution's objective, or both, or raise Violation. None says that there is no checker."""
        return None

    def warm_up(self) -> None:
        """Compile and import, once a process, before any clock starts."""

    def warm_up_on(self, instance: InstanceT, params: ParametersT) -> None:
        """The same before each run, for what depends on its arguments. It must leave them as they are."""

    def sources(self) -> Sequence[Path]:
        """Files and folders whose change makes earlier runs out of date. What they import is found by itself."""
        return [Path(inspect.getfile(type(self)))]

    def save(self, instance: InstanceT, folder: Path, name: str, /) -> Path:
        """Write an instance as files, and return the one that `load` takes."""
        raise InputError(f"{self.name} cannot write instances as files. Use the name {name} in a config.")

    def plot(self, instance: InstanceT, solution: Any, path: Path) -> None:
        """Draw a solution, in the format that the path's suffix names."""
        raise InputError(f"{self.name} draws no plots. Leave out --plot.")

    def _plan_text(self, solution: Any, suffix: str) -> str | None:
        """The solution in a format of the problem's own, if the suffix asks for that. None stands for JSON."""
        return None

    def summary(self) -> str:
        return (self.__doc__ or "").strip().partition("\n")[0]
