"""`periodic`, `periodic-alns` and `periodic-exact`. Numba, HiGHS and Matplotlib are imported only when used."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solvers.base.builtin import BuiltIn, ExactParameters
from solvers.periodic.arrays.moves import Problem, Timetable, problem_of
from solvers.periodic.arrays.plans import as_plan, path_length
from solvers.periodic.event_problem.check import check_timetable
from solvers.periodic.event_problem.files import read_timpasslib, timetable_text, timpasslib_folder, write_timpasslib
from solvers.periodic.event_problem.generate import NAMES as EVENT_NAMES
from solvers.periodic.event_problem.generate import generate_events
from solvers.periodic.event_problem.instance import EventNetwork
from solvers.periodic.parameters import OFF_FOR_LINES, ColumnParameters, PeriodicParameters
from solvers.periodic.problem.check import check_plan
from solvers.periodic.problem.files import read_network, write_network
from solvers.periodic.problem.generate import NAMES, generate_network
from solvers.periodic.problem.instance import Network
from sweep.api import InputError, Outcome
from sweep.api.contract import ParametersT
from sweep.api.hashing import hash_content

_PROOF_SECONDS = 30
_NONE_EXISTS = (
    "No timetable keeps all the limits together. Shorten headways or sibling_spacing, or widen dwells or symmetry_gap."
)


class _PeriodicSolver(BuiltIn[Any, ParametersT]):
    generated_names = NAMES
    _loads_folders = True

    def generate(self, name: str) -> Any:
        return generate_network(name)

    def save(self, instance: Network, folder: Path, name: str, /) -> Path:
        return write_network(instance, folder, name)

    def load(self, path: Path) -> Any:
        if timpasslib_folder(path):
            raise InputError(f"{path}: {self.name} does not solve TimPassLib's instances. Use periodic-alns.")
        return read_network(path)

    @abstractmethod
    def plan(
        self, network: Network, problem: Problem, params: ParametersT, seed: int
    ) -> tuple[Timetable | None, Outcome]:
        """The trace is in steps."""

    def solve(self, instance: Network, params: ParametersT, seed: int) -> Outcome:
        from solvers.periodic.columns.obstacles import obstacle

        problem = problem_of(instance)
        if reason := obstacle(instance, problem):
            return Outcome(status="infeasible", message=reason)
        timetable, outcome = self.plan(instance, problem, params, seed)
        if timetable:
            return _with_timetable(outcome, instance, problem, timetable)
        # A search that has used up its time is not kept waiting for a proof.
        exists = _exists(problem) if outcome.repeatable else None
        if outcome.status == "infeasible" or exists is False:
            return Outcome(status="infeasible", message=_NONE_EXISTS)
        known = "exists" if exists else "may exist"
        message = (
            f"No timetable was found, though one {known}. Give the search more iterations or time, or ease a limit."
        )
        return Outcome(status="timeout", message=message, repeatable=False)

    def attributes(self, instance: Network) -> Mapping[str, float]:
        headways = [station.headway for station in instance.stations]
        step = instance.step
        return {
            "stations": len(instance.stations),
            "lines": len(instance.lines),
            "pairs": int(np.count_nonzero(instance.demand)),
            "least_headway": min(headways) * step,
            "most_headway": max(headways) * step,
            "most_dwell": max(call.most_dwell for line in instance.lines for call in line.calls) * step,
            "sibling_spacing": instance.sibling_spacing * step,
            "symmetry_gap": instance.symmetry_gap * step,
        }

    def check(self, instance: Network, params: ParametersT, solution: Any) -> float:
        return check_plan(instance, solution)


def _exists(problem: Problem) -> bool | None:
    from solvers.periodic.columns.search import relaxation_is_impossible
    from solvers.periodic.exact.model import has_timetable

    return False if relaxation_is_impossible(problem, _PROOF_SECONDS) else has_timetable(problem, _PROOF_SECONDS)


def _with_timetable(outcome: Outcome, network: Network, problem: Problem, timetable: Timetable) -> Outcome:
    from solvers.periodic.arrays.passengers import new_flows, new_router, travel_time

    router = new_router(problem)
    flows = new_flows(problem)
    step = network.step
    bound, mean = (
        round(travel_time(problem, router, timetable.times, flows, ideal) * step, 10) for ideal in (True, False)
    )
    metrics = {
        "lower_bound": bound,
        "gap_to_lower_bound": 100 * (mean / bound - 1),
        "path_length": path_length(network, problem, timetable.times) * step,
        "transfers_per_passenger": flows.changing.sum(),
    }
    plan = as_plan(network, problem, timetable)
    return replace(outcome, objective=mean, solution=plan, metrics=metrics | dict(outcome.metrics))


class PeriodicLns(_PeriodicSolver[ColumnParameters]):
    """A periodic, symmetric timetable with short journeys, by column generation (Martin-Iradi and Ropke)."""

    name = "periodic"
    parameters = ColumnParameters
    rehearsal = "NET-tiny"

    def plan(
        self, network: Network, problem: Problem, params: ColumnParameters, seed: int
    ) -> tuple[Timetable | None, Outcome]:
        from solvers.periodic.columns.search import search_by_columns

        return search_by_columns(
            network, problem, params, np.random.default_rng(int(hash_content([seed, network]), 16))
        )


class PeriodicAlns(_PeriodicSolver[PeriodicParameters]):
    """A periodic timetable with short journeys, by ALNS; also for TimPassLib's instances."""

    name = "periodic-alns"
    parameters = PeriodicParameters
    generated_names = f"{NAMES}; or {EVENT_NAMES}"
    rehearsal = "NET-tiny"

    def plan(
        self, network: Network, problem: Problem, params: PeriodicParameters, seed: int
    ) -> tuple[Timetable | None, Outcome]:
        from solvers.alns.randomness import seeded
        from solvers.periodic.alns.search import search_timetable

        params = params.model_copy(update=OFF_FOR_LINES)
        if not any(params.catalogue.starting_weights(params)):
            raise InputError("The operators that are on are for event networks only. Give others a weight above 0.")
        return search_timetable(problem, network.step, params, seeded(f"{seed} {hash_content(network)}"))

    def generate(self, name: str) -> Network | EventNetwork | None:
        return generate_events(name) or generate_network(name)

    def save(self, instance: Network | EventNetwork, folder: Path, name: str, /) -> Path:
        if isinstance(instance, Network):
            return write_network(instance, folder, name)
        return write_timpasslib(instance, folder / name)

    def load(self, path: Path) -> Network | EventNetwork:
        folder = timpasslib_folder(path)
        return read_timpasslib(folder) if folder else read_network(path)

    def solve(self, instance: Network | EventNetwork, params: PeriodicParameters, seed: int) -> Outcome:
        if isinstance(instance, Network):
            return super().solve(instance, params, seed)
        from solvers.periodic.event_alns.search import search_events

        return search_events(instance, params, seed)

    def attributes(self, instance: Network | EventNetwork) -> Mapping[str, float]:
        if isinstance(instance, Network):
            return super().attributes(instance)
        return {
            "stations": len(instance.stop_ids),
            "lines": len(np.unique(instance.events.lines)),
            "pairs": int(np.count_nonzero(instance.demand)),
            "events": len(instance.events.ids),
            "activities": len(instance.activities.ids),
        }

    def check(self, instance: Network | EventNetwork, params: PeriodicParameters, solution: Any) -> float:
        return check_plan(instance, solution) if isinstance(instance, Network) else check_timetable(instance, solution)

    def plot(self, instance: Network | EventNetwork, solution: Any, path: Path) -> None:
        if isinstance(instance, Network):
            super().plot(instance, solution, path)
            return
        from solvers.periodic.event_problem.plot import plot_timetable

        plot_timetable(instance, solution, path)

    def warm_up(self) -> None:
        """What to compile depends on the instance."""

    def warm_up_on(self, instance: Network | EventNetwork, params: PeriodicParameters) -> None:
        if isinstance(instance, Network):
            super().warm_up()
            return
        from solvers.periodic.event_alns.search import compile_for

        compile_for(instance)

    def _plan_text(self, solution: Any, suffix: str) -> str | None:
        return timetable_text(solution) if "timetable" in solution and suffix != ".json" else None


class PeriodicExact(_PeriodicSolver[ExactParameters]):
    """The proven best periodic timetable of a tiny network, by HiGHS."""

    name = "periodic-exact"
    parameters = ExactParameters

    def plan(
        self, network: Network, problem: Problem, params: ExactParameters, seed: int
    ) -> tuple[Timetable | None, Outcome]:
        from solvers.mip.highs import proof_metrics
        from solvers.periodic.exact.model import Model

        model = Model(problem, seed)
        model.add_passengers()
        model.programme.solve(params.time_limit)
        if not model.programme.has_solution:
            return None, Outcome(status="infeasible" if model.programme.infeasible else "timeout", repeatable=False)
        found = _with_timetable(Outcome(), network, problem, model.timetable())
        bound = max(found.metrics["lower_bound"], model.programme.bound * network.step)
        metrics = proof_metrics(found.objective or 0, bound)
        return model.timetable(), Outcome(metrics=metrics, repeatable=model.programme.optimal)
