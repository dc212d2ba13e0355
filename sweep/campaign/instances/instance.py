"""A loaded instance, in the form in which it travels to the runs."""

import io
import os
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep.campaign.config.objects import IN_MEMORY
from sweep.code.found import FoundSolver
from sweep.code.memory.copying import Pickler
from sweep.code.memory.fingerprints import Fingerprint

MOVED: dict[str, str] = {}  # where this process finds the files that instances name on the driver


@dataclass(frozen=True, eq=False)
class Instance:
    name: str
    source: Path | str  # a file, or a generated name
    digest: str
    own_attributes: Mapping[str, float | str]  # that the solver finds
    pickled: bytes  # every run gets its own copy, so none can change what the next one sees
    files: Sequence[Path] = ()  # that the content names, and so must travel with it
    given: Mapping[str, Any] = field(default_factory=dict)  # the timeout and the parameters that depend on it
    remarks: Sequence[str] = ()  # what its reader says that it has read
    listed_attributes: Mapping[str, float | str] = field(default_factory=dict)  # that the config gives

    @property
    def attributes(self) -> dict[str, float | str]:
        return {**self.own_attributes, **self.listed_attributes}

    def content(self) -> Any:
        """A fresh copy of what was loaded. Call it inside the solver's `imports`."""
        return pickle.loads(self.pickled)

    def present_digest(self, found: FoundSolver) -> str:
        """The digest as it is now, which differs from `digest` if a file that the content names has changed."""
        with found.imports:
            if str(self.source).endswith(IN_MEMORY):
                return Fingerprint(self.content()).digest
            return found.solver.identify(self.content(), self.source)

    @cached_property
    def size(self) -> int:
        return len(self.pickled) + sum(file.stat().st_size for file in self.files if file.exists())


class _Pickler(Pickler):
    """Notes each file that the content names, and has it looked up again where the content is unpickled."""

    def __init__(self, stream: io.BytesIO) -> None:
        super().__init__(stream)
        self.files: list[Path] = []

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, Path) or not value.is_file():
            return super().reducer_override(value)
        self.files.append(Path(os.path.abspath(value)))  # noqa: PTH100
        return _whereabouts, (str(self.files[-1]),)


def pickled_with_files(content: Any) -> tuple[bytes, list[Path]]:
    """An instance's content as bytes, and the files that it names."""
    pickler = _Pickler(stream := io.BytesIO())
    pickler.dump(content)
    return stream.getvalue(), pickler.files


def _whereabouts(name: str) -> Path:
    return Path(MOVED.get(name, name))
