"""`tram` and `tram-exact`. Numba, HiGHS and Matplotlib are imported only when used."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from solvers.base.builtin import BuiltIn
from solvers.tram.parameters import ExactParameters, TramParameters
from solvers.tram.problem.check import check_plan
from solvers.tram.problem.files import read_tramway, write_tramway
from solvers.tram.problem.generate import NAMES, generate_tramway
from solvers.tram.problem.instance import Schedule, Tramway, as_plan, freight_cost, metrics_of, waiting_of
from sweep.api import Outcome
from sweep.api.contract import ParametersT


class _TramSolver(BuiltIn[Tramway, ParametersT]):
    generated_names = NAMES
    load = staticmethod(read_tramway)
    generate = staticmethod(generate_tramway)
    save = staticmethod(write_tramway)

    def attributes(self, instance: Tramway) -> Mapping[str, float | str]:
        scenario = dict(zip(("flow", "layout"), instance.scenario, strict=False))
        return {
            "periods": instance.periods,
            "stops": len(instance.stops),
            "passengers": int(instance.arrivals.sum()),
            "containers": len(instance.containers),
            "freight_capacity": instance.freight_capacity,
            "depot": max(stop.depot for stop in instance.stops),
            **scenario,
            **({"scenario": " ".join(instance.scenario)} if scenario else {}),
        }

    def check(self, instance: Tramway, params: ParametersT, solution: Any) -> tuple[float, float]:
        return check_plan(instance, solution)


def _with_schedule(outcome: Outcome, tramway: Tramway, schedule: Schedule) -> Outcome:
    return replace(
        outcome,
        objective=waiting_of(tramway, schedule) / tramway.arrivals.size,
        objective2=freight_cost(tramway, schedule),
        solution=as_plan(tramway, schedule),
        metrics=metrics_of(tramway, schedule) | dict(outcome.metrics),
    )


class TramAlns(_TramSolver[TramParameters]):
    """Services of a tram line, for passengers first and then containers, by ALNS (Hörsting and Cleophas, 2023)."""

    name = "tram"
    parameters = TramParameters
    rehearsal = "TRAM-40"

    def solve(self, instance: Tramway, params: TramParameters, seed: int) -> Outcome:
        from solvers.tram.alns.search import search_tramway

        schedule, outcome = search_tramway(instance, params, seed)
        return _with_schedule(outcome, instance, schedule)


class TramExact(_TramSolver[ExactParameters]):
    """The proven best services and containers of a tram line over a short horizon, by HiGHS."""

    name = "tram-exact"
    parameters = ExactParameters

    def solve(self, instance: Tramway, params: ExactParameters, seed: int) -> Outcome:
        from solvers.mip.highs import proof_metrics
        from solvers.tram.exact.model import solve_exactly

        schedule, bound, freight_proven = solve_exactly(instance, params.time_limit, seed)
        cells = instance.arrivals.size
        metrics = proof_metrics(waiting_of(instance, schedule) / cells, bound / cells)
        metrics["proven2"] = metrics["proven"] and freight_proven
        return _with_schedule(Outcome(metrics=metrics, repeatable=bool(metrics["proven2"])), instance, schedule)
