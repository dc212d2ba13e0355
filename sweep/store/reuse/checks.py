"""What the checks of one version's stored runs have found, as the store keeps it."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from sweep.api.hashing import hash_content
from sweep.store.atomic import replacing, writing

State = Literal["sound", "unrepeatable", "differs", "kept", "retired"]


@dataclass(frozen=True)
class Check:
    state: State = "sound"
    answers: dict[str, dict[str, Any]] = field(default_factory=dict)  # by key, what the runs gave when made again
    kept_at: float | None = None  # when the user chose to keep runs that differ, as `time.time` gives it


def read_check(folder: Path, solver: str, version: str) -> Check:
    try:
        return Check(**json.loads(_file(folder, solver, version).read_text()))
    except (OSError, ValueError, TypeError):
        return Check()


def write_check(folder: Path, solver: str, version: str, check: Check) -> None:
    file = _file(folder, solver, version)
    if check == Check():
        with writing(file):
            file.unlink(missing_ok=True)
    else:
        with replacing(file) as draft:
            draft.write_text(json.dumps(asdict(check), indent=1) + "\n")


def _file(folder: Path, solver: str, version: str) -> Path:
    return folder / f"check-{version}-{hash_content(solver)[:8]}.json"
