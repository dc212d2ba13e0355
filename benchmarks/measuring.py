"""The options, runs and tables that the benchmarks share."""

import argparse
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tabulate import tabulate

import sweep

Row = dict[str, Any]


class Bench:
    def __init__(self, data: Path, store: Path) -> None:
        self.data, self.store = data, store

    def run(self, name: str, solver: str, instances: Iterable[Any], **config: Any) -> list[Row]:
        """A campaign on every core, without MLflow."""
        campaign = {"name": name, "solver": solver, "instances": list(instances), **config}
        return sweep.run(campaign, store=self.store, mlflow=False).to_pylist()


def solve(solver: str, instance: Any, seed: int = 0, **params: Any) -> Row:
    return sweep.solve(solver, instance, seed=seed, params=params).to_pylist()[0]


def show(title: str, rows: Sequence[Mapping[str, Any]]) -> None:
    print(f"\n### {title}\n\n{tabulate(rows, 'keys', 'github', disable_numparse=True)}", flush=True)


def main(*parts: Callable[[Bench], None]) -> None:
    known = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--data", type=Path, default=os.environ.get("RAILSWEEP_DATA", "data"), help="public data")
    parser.add_argument("--store", type=Path, help="keep the runs here, and reuse them")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"there is no part called {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.data.resolve(), arguments.store or Path(scratch))
        for name in arguments.parts or known:
            known[name](bench)
