"""A user's search on the engine: against the same functions on the `alns` package, and against C++."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import RouletteWheel
from alns.stop import MaxIterations

from benchmarks.measuring import CONFIGS, Bench, Row, main, show
from benchmarks.ports import flow_shop, routing

_ITERATIONS = 2000
_SEEDS = range(3)
_PORT_ITERATIONS = 20_000
_REPEATS = 7  # of each timed run, of which the quickest counts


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


def _places(customers: int) -> np.ndarray:
    """A row of x, y and demand for the depot, and for each customer."""
    rng = np.random.default_rng(customers)
    places = np.column_stack([rng.integers(0, 1000, (customers + 1, 2)), rng.integers(1, 20, customers + 1)])
    places[0] = 500, 500, 0
    return places


def _jobs(count: int) -> np.ndarray:
    """A row for each job, of its time on each machine."""
    return np.random.default_rng(count).integers(1, 100, (count, flow_shop.MACHINES))


def _in_cpp(program: Path, instance: np.ndarray, seed: int) -> tuple[float, float]:
    """The best cost, and the CPU seconds after reading the instance."""
    text = " ".join(map(str, [len(instance), *instance.flat]))
    printed = subprocess.check_output([program, str(seed), str(_PORT_ITERATIONS)], input=text, text=True)
    cost, seconds = map(float, printed.split())
    return cost, seconds


def _as_ported(solver: Any, instance: np.ndarray, seed: int) -> tuple[float, float]:
    started = time.process_time()
    outcome = solver(instance, seed, iterations=_PORT_ITERATIONS, adaptation="frozen")
    return outcome.objective, time.process_time() - started


def _against_cpp(program: Path, solver: Any, instance: np.ndarray) -> Row:
    solver(instance, 0, iterations=1)  # compiles
    originals = []
    ports = []
    for seed in _SEEDS:
        pairs = [(_in_cpp(program, instance, seed), _as_ported(solver, instance, seed)) for _ in range(_REPEATS)]
        originals.append(min(original for original, _ in pairs))
        ports.append(min(port for _, port in pairs))
    cpp_cost, cpp_seconds = np.mean(originals, axis=0)
    cost, seconds = np.mean(ports, axis=0)
    return {
        "cost, C++": f"{cpp_cost:.0f}",
        "cost, port": f"{cost:.0f}",
        "seconds, C++": f"{cpp_seconds:.3f}",
        "seconds, port": f"{seconds:.3f}",
        "ratio": f"{seconds / cpp_seconds:.2f}×",
    }


def cpp(bench: Bench) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for port, make_instance, sizes in [(routing, _places, (50, 200)), (flow_shop, _jobs, (20, 100))]:
            source = Path(port.__file__).with_suffix(".cpp")
            program = Path(folder, source.stem)
            subprocess.run(["g++", "-O2", "-o", program, source], check=True)
            for size in sizes:
                measured = _against_cpp(program, port.solver, make_instance(size))
                rows.append({"problem": source.stem, "size": size} | measured)
    show(f"CPU time of plain ports against g++ -O2: {_PORT_ITERATIONS:,} iterations, with the first solution", rows)


if __name__ == "__main__":
    main(speed, cpp)
