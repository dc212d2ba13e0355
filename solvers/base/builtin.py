"""What the built-in solvers have in common as solvers."""

import inspect
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, cast

from sweep.api import Parameters, Solver, parameter
from sweep.api.contract import InstanceT, ParametersT
from sweep.api.hashing import hash_content


class ExactParameters(Parameters):
    time_limit: float = parameter(600, "Seconds, after which the best solution is returned with its bound.", gt=0)


class BuiltIn(Solver[InstanceT, ParametersT]):
    rehearsal = ""  # of a compiled solver: a tiny generated instance, on which a run compiles it
    rehearsal_iterations = 1
    _warm = False

    @property
    def folder(self) -> Path:
        return Path(inspect.getfile(type(self))).parent

    def identify(self, instance: InstanceT, source: Path | str) -> str:
        """By what was read, so that saving a file in another way does not make it another instance."""
        return hash_content(instance)

    def sources(self) -> Sequence[Path]:
        return [self.folder, self.folder.with_name("alns"), self.folder.with_name("mip")]

    def plot(self, instance: InstanceT, solution: Any, path: Path) -> None:
        import_module(f"solvers.{self.folder.name}.problem.plot").plot_plan(instance, solution, path)

    def warm_up(self) -> None:
        if not self._warm:
            self.rehearse()
            self._warm = True

    def rehearse(self) -> None:
        """Import and compile all that `solve` will need."""
        if self.name.endswith("-exact"):
            import_module(f"solvers.{self.folder.name}.exact.model")
        if self.rehearsal:
            from solvers.alns.compiling import compiling_alone

            params = cast(ParametersT, self.parameters.model_validate({"iterations": self.rehearsal_iterations}))
            with compiling_alone(self.folder):
                self.solve(cast(InstanceT, self.generate(self.rehearsal)), params, 0)
