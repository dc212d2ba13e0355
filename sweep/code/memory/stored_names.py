"""The names by which the keys and the files of solvers in memory know railsweep's own modules.

They belong to the store's format, so they stay when a module moves. If they changed, every such run would be redone.
"""

import io
import pickle
from typing import Any

LOADER = "sweep.campaign.memory.solvers"  # what a solver's file imports `unpack` from
_STORED = {
    "sweep.code.memory": "sweep.campaign.memory",
    "sweep.files": "sweep.api.reading",
    "sweep.messages.errors": "sweep.api.errors",
}


def stored_name(module: str) -> str:
    return _renamed(module, _STORED)


def unpickled(content: bytes) -> Any:
    """Loads a pickle that may name modules in either way."""
    return _Unpickler(io.BytesIO(content)).load()


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        try:
            return super().find_class(module, name)
        except (ImportError, AttributeError):
            present = _renamed(module, {stored: present for present, stored in _STORED.items()})
            return super().find_class(present, name)


def _renamed(module: str, names: dict[str, str]) -> str:
    for old, new in names.items():
        if module == old or module.startswith(f"{old}."):
            return new + module.removeprefix(old)
    return module
