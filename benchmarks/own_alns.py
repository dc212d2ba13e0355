"""The tutorial's vehicle routing on the engine, against the very same functions on the `alns` package."""

import sys
import time
from statistics import mean
from typing import Any

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import RouletteWheel
from alns.stop import MaxIterations

from benchmarks.measuring import CONFIGS, Bench, main, show

_ITERATIONS = 2000
_SEEDS = range(3)


class _State:
    def __init__(self, cost: Any, problem: Any, routes: Any) -> None:
        self.cost = cost
        self.problem = problem
        self.routes = routes
        self._objective: float | None = None

    def objective(self) -> float:
        if self._objective is None:
            self._objective = self.cost(self.problem, self.routes)
        return self._objective


def _as_operator(kernel: Any, copies: bool) -> Any:
    def operator(state: _State, rng: np.random.Generator) -> _State:
        routes = state.routes._make(array.copy() for array in state.routes) if copies else state.routes
        kernel(state.problem, routes, rng)
        return _State(state.cost, state.problem, routes)

    operator.__name__ = kernel.__name__
    return operator


def _on_the_package(solver: Any, towns: Any, seed: int) -> float:
    from vrp import at_random, cheapest, length, neighbours

    search = ALNS(np.random.default_rng(seed))
    for kernel in (at_random, neighbours):
        search.add_destroy_operator(_as_operator(kernel, copies=True))
    search.add_repair_operator(_as_operator(cheapest, copies=False))
    params = solver.parameters()
    first = _State(length, *solver.function(towns, seed, params.removals))
    start, end = params.temperatures(first.objective())
    accept = SimulatedAnnealing(start, end, params.cooling ** (1 / _ITERATIONS))
    select = RouletteWheel([10, 5, 2, 0.5], 0.9, len(search.destroy_operators), len(search.repair_operators))
    return search.iterate(first, select, accept, MaxIterations(_ITERATIONS)).best_state.objective()


def _on_the_engine(solver: Any, towns: Any, seed: int) -> float:
    return solver(towns, seed, iterations=_ITERATIONS).objective


def speed(bench: Bench) -> None:
    sys.path.insert(0, str(CONFIGS / "own-alns"))
    from vrp import vrp

    rows = []
    for name in ("towns-50-1", "towns-200-1"):
        towns = vrp.generate(name)
        seconds = {}
        row = {"instance": name}
        _on_the_engine(vrp, towns, 0)  # compiles
        for label, search in (("engine", _on_the_engine), ("alns", _on_the_package)):
            started = time.process_time()
            row[f"length, {label}"] = f"{mean(search(vrp, towns, seed) for seed in _SEEDS):.0f}"
            seconds[label] = (time.process_time() - started) / len(_SEEDS)
            row[f"seconds, {label}"] = f"{seconds[label]:.3f}"
        rows.append(row | {"ratio": f"{seconds['alns'] / seconds['engine']:.0f}×"})
    show(f"{_ITERATIONS:,} iterations, with making the first routes", rows)


if __name__ == "__main__":
    main(speed)
