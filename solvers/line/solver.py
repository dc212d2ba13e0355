"""`line`, `line-regular` and `line-exact`. Numba, HiGHS and Matplotlib are imported only when used."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from solvers.base.builtin import BuiltIn, ExactParameters
from solvers.line.parameters import LineParameters, RegularParameters
from solvers.line.problem.check import check_plan
from solvers.line.problem.files import read_line, write_line
from solvers.line.problem.generate import NAMES, generate_line
from solvers.line.problem.instance import Line, Timetable, as_plan, passenger_metrics, total_waiting
from solvers.line.regular.periodic import best_periodic_timetable, even_timetable
from sweep.api import Outcome
from sweep.api.contract import ParametersT


class _LineSolver(BuiltIn[Line, ParametersT]):
    generated_names = NAMES
    load = staticmethod(read_line)
    generate = staticmethod(generate_line)
    save = staticmethod(write_line)

    def attributes(self, instance: Line) -> Mapping[str, float]:
        return {
            "stations": len(instance.stations),
            "horizon": instance.periods * instance.step,
            "step": instance.step,
            "trains": instance.trains,
            "passengers": round(float(instance.demand.sum()), 6),
        }

    def check(self, instance: Line, params: ParametersT, solution: Any) -> float:
        return check_plan(instance, solution)


def _waiting(line: Line, timetable: Timetable) -> float:
    return total_waiting(line.arrived(), timetable) * line.step


def _with_timetable(outcome: Outcome, line: Line, timetable: Timetable) -> Outcome:
    # Demand shared out among destinations sums back with an error in the last digits.
    objective = max(0.0, round(outcome.objective or 0, 6))
    metrics = passenger_metrics(line, timetable, objective) | dict(outcome.metrics)
    return replace(outcome, objective=objective, solution=as_plan(line, timetable), metrics=metrics)


class LineAlns(_LineSolver[LineParameters]):
    """Timetable of one line with the least passenger waiting, by ALNS (Barrena et al., 2013)."""

    name = "line"
    parameters = LineParameters
    rehearsal = "TT-2-40-1-1"

    def solve(self, instance: Line, params: LineParameters, seed: int) -> Outcome:
        from solvers.line.alns.search import search_line

        timetable, outcome = search_line(instance, params, seed)
        return _with_timetable(outcome, instance, timetable)


class LineRegular(_LineSolver[RegularParameters]):
    """The periodic timetable of one line, as a baseline."""

    name = "line-regular"
    parameters = RegularParameters

    def solve(self, instance: Line, params: RegularParameters, seed: int) -> Outcome:
        timetable = even_timetable(instance) if params.timing == "even" else best_periodic_timetable(instance)
        return _with_timetable(Outcome(_waiting(instance, timetable)), instance, timetable)


class LineExact(_LineSolver[ExactParameters]):
    """The proven best timetable of one line, by HiGHS."""

    name = "line-exact"
    parameters = ExactParameters

    def solve(self, instance: Line, params: ExactParameters, seed: int) -> Outcome:
        from solvers.line.exact.model import solve_exactly
        from solvers.mip.highs import proof_metrics

        timetable, bound = solve_exactly(instance, params.time_limit)
        metrics = proof_metrics(waiting := _waiting(instance, timetable), bound * instance.step)
        return _with_timetable(
            Outcome(waiting, metrics=metrics, repeatable=bool(metrics["proven"])), instance, timetable
        )
