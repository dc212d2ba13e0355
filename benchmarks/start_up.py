"""What finding and hashing a solver's code adds to importing it. Each measurement has a process of its own."""

import subprocess
import sys
from pathlib import Path
from statistics import median

from benchmarks.measuring import Bench, main, show

_REPEATS = 9
_MODULES = 50
_FUNCTIONS = 40  # of five lines, in each module
_TIMED = """
import importlib, pathlib, time
from sweep.campaign.finding import find_solver
started = time.perf_counter()
{statement}
print(time.perf_counter() - started)
"""
_FUNCTION = """
def step_{number}(values):
    total = sum(value * {number} for value in values)
    return total if total > {number} else -total

"""
_SOLVER = """
def solve(instance, seed):
    return 0
"""


def _seconds(statement: str, folder: Path) -> float:
    command = [sys.executable, "-c", _TIMED.format(statement=statement)]
    return float(subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout)


def _write_projects(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "small.py").write_text(f"import numpy\nimport scipy.optimize\n{_SOLVER}")
    for module in range(_MODULES):
        functions = (_FUNCTION.format(number=module * _FUNCTIONS + number) for number in range(_FUNCTIONS))
        (folder / f"part_{module}.py").write_text("".join(functions))
    imports = "".join(f"import part_{module}\n" for module in range(_MODULES))
    (folder / "large.py").write_text(imports + _SOLVER)


def scan(bench: Bench) -> None:
    _write_projects(bench.store)
    solvers = {
        "line": ("solvers.line.solver", "line"),
        "one file that imports NumPy and SciPy": ("small", "small.py:solve"),
        f"{_MODULES} modules, {_MODULES * _FUNCTIONS * 5:,} lines": ("large", "large.py:solve"),
    }
    rows = []
    for name, (module, spec) in solvers.items():
        statements = f"importlib.import_module({module!r})", f"find_solver({spec!r}, pathlib.Path.cwd())"
        times = [[_seconds(statement, bench.store) for statement in statements] for _ in range(_REPEATS)]
        imported, found = map(median, zip(*times, strict=True))
        rows.append(
            {"solver": name, "import s": f"{imported:.2f}", "with the scan s": f"{found:.2f}"}
            | {"added s": f"{found - imported:.2f}"}
        )
    show(f"Loading a solver (medians of {_REPEATS})", rows)


if __name__ == "__main__":
    main(scan)
