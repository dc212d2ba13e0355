"""What the built-in solvers have in common as solvers."""

import inspect
from collections.abc import Sequence
from pathlib import Path

from sweep.api import Solver
from sweep.api.contract import InstanceT, ParametersT
from sweep.api.hashing import hash_content


class BuiltIn(Solver[InstanceT, ParametersT]):
    _warm = False

    @property
    def folder(self) -> Path:
        return Path(inspect.getfile(type(self))).parent

    def identify(self, instance: InstanceT, source: Path | str) -> str:
        """By what was read, so that saving a file in another way does not make it another instance."""
        return hash_content(instance)

    def sources(self) -> Sequence[Path]:
        shared = Path(__file__).parent
        return [self.folder, shared / "alns", shared / "highs.py"]

    def warm_up(self) -> None:
        if not self._warm:
            self.rehearse()
            self._warm = True

    def rehearse(self) -> None:
        """Import and compile all that `solve` will need."""
