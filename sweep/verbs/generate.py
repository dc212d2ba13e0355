"""Generated instances as files, to look at or to edit."""

import filecmp
import shutil
import tempfile
from pathlib import Path

import pyarrow as pa

from sweep.api import InputError
from sweep.campaign.finding import find_solver
from sweep.campaign.instances.braces import expand_braces


def generate(solver: str, *names: str, out: str | Path = ".") -> pa.Table:
    """Write generated instances as files, which you can then edit.

    Args:
        solver: The solver, named as in a config.
        names: The instances' names. `{a,b}` and `{1..9}` are expanded.
        out: The folder to write to. No file in it is overwritten.

    Returns:
        A row for each instance, with its `instance` and `path`.
    """
    found = find_solver(solver, Path.cwd())
    out = Path(out)
    rows = []
    with tempfile.TemporaryDirectory() as scratch, found.imports:
        for name in (name for pattern in names for name in expand_braces(pattern)):
            if (instance := found.solver.generate(name)) is None:
                cure = f"Use the form {form}." if (form := found.solver.generated_names) else "Use files instead."
                raise InputError(f"{found.name} generates no instance called {name}. {cure}")
            path = found.solver.save(instance, Path(scratch), name)
            rows.append({"instance": name, "path": str(out / path.relative_to(scratch))})
        _copy_without_overwriting(Path(scratch), out)
    return pa.Table.from_pylist(rows)


def _copy_without_overwriting(source: Path, target: Path) -> None:
    files = {file: target / file.relative_to(source) for file in source.rglob("*") if file.is_file()}
    for file, copy in files.items():
        if copy.exists() and not filecmp.cmp(file, copy, shallow=False):
            raise InputError(f"{copy} exists, with other content. Remove it, or give --out another folder.")
    try:
        for file, copy in files.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written ({error.strerror}). Check --out.") from None
