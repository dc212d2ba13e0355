"""The base class of every solver."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

from sweep.api.hashing import digest
from sweep.api.outcome import Outcome
from sweep.api.parameters import Parameters
from sweep.messages.errors import InputError

InstanceT = TypeVar("InstanceT")
ParametersT = TypeVar("ParametersT", bound=Parameters)


class Solver(ABC, Generic[InstanceT, ParametersT]):
    """The base class of a solver that needs more than a function. Only `solve` is required.

    The first line of a subclass's docstring describes it to users.

    Attributes:
        name: The solver's name in the results.
        parameters: The class of its parameters.
        maximise: Whether a higher objective is better.
        version: Any text. Changing it redoes the runs.
        generated_names: The form of the names that `generate` knows, for messages.
    """

    name: str = ""
    parameters: type[Parameters] = Parameters
    maximise: bool = False
    version: str = ""
    generated_names: str = ""

    _loads_folders = False  # like `_plan_text`, it is for the built-in solvers, and not public

    @abstractmethod
    def solve(self, instance: InstanceT, params: ParametersT, seed: int) -> Outcome:
        """Make one run on `instance`, with the parameters `params` and the random `seed`.

        It must give the same outcome for the same arguments, or set `Outcome.repeatable` to False.
        """

    def load(self, path: Path) -> InstanceT:
        """Read the instance in the file `path`, or raise InputError if that is bad. The instance must be picklable."""
        return path  # type: ignore[return-value]

    def generate(self, name: str) -> InstanceT | None:
        """Make the instance called `name`, or return None if the name is not of this generator's form."""
        return None

    def identify(self, instance: InstanceT, source: Path | str) -> str:
        """Return a hash of the content of `instance`. `source` is its file, or its generated name."""
        return digest(source.read_bytes() if isinstance(source, Path) else source.encode())

    def attributes(self, instance: InstanceT) -> Mapping[str, float | str]:
        """Return facts about `instance`, by name. They become columns of the results."""
        return {}

    def check(self, instance: InstanceT, params: ParametersT, solution: Any) -> float | tuple[float, float] | None:
        """Work out again the objective, or both objectives, of a `solution` to `instance` under `params`.

        Raise Violation if it breaks a rule. Returning None says that there is no checker.
        """
        return None

    def warm_up(self) -> None:
        """Compile and import what a run needs. It is called before every run, and its time is not counted."""

    def warm_up_on(self, instance: InstanceT, params: ParametersT) -> None:
        """Do the same for what depends on the `instance` or the `params`, and leave those as they are."""

    def sources(self) -> Sequence[Path]:
        """Return the files and folders whose change redoes the runs. What they import is found without help."""
        return [Path(inspect.getfile(type(self)))]

    def save(self, instance: InstanceT, folder: Path, name: str, /) -> Path:
        """Write `instance` into `folder` as files called after `name`, and return the one that `load` takes."""
        raise InputError(f"{self.name} cannot write instances as files. Use the name {name} in a config.")

    def plot(self, instance: InstanceT, solution: Any, path: Path) -> None:
        """Draw a `solution` to `instance` in the file `path`, whose suffix names the format."""
        raise InputError(f"{self.name} draws no plots. Leave out --plot.")

    def _plan_text(self, solution: Any, suffix: str) -> str | None:
        """The solution in a format of the problem's own, if the suffix asks for that. None stands for JSON."""
        return None

    def summary(self) -> str:
        """Return the line that describes the solver in `sweep solvers`."""
        return (self.__doc__ or "").strip().partition("\n")[0]
