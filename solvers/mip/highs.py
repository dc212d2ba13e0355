"""Building a model for HiGHS a row at a time, for the exact solvers."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from sweep.api.attending import is_attended, should_stop

Terms = Iterable[tuple[int, float]]  # variable, coefficient
_NOISE = 1e-4  # well above the tolerance to which HiGHS keeps a row


class Programme:
    """A minimisation on one thread. Rows may be added between solves, which then start warm."""

    def __init__(self, seed: int = 0) -> None:
        self._highs: Any = highspy.Highs()
        options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "random_seed": seed % 2**31}
        for name, value in options.items():
            self.set(name, value)
        self._highs.HandleKeyboardInterrupt = True
        self._lower: list[float] = []
        self._upper: list[float] = []
        self._starts: list[int] = []
        self._variables: list[int] = []
        self._coefficients: list[float] = []
        self._integer = False

    def set(self, option: str, value: Any) -> None:
        self._highs.setOptionValue(option, value)

    def variable(self, lower: float = 0, upper: float = 1, cost: float = 0, integer: bool = True) -> int:
        index = self._highs.getNumCol()
        self._highs.addCol(cost, lower, upper, 0, [], [])
        if integer:
            self._highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
            self._integer = True
        return index

    def column(self, cost: float, rows: ArrayLike, coefficients: ArrayLike) -> int:
        """A real variable from 0 up, with its coefficients in the rows so far."""
        self._add_pending_rows()
        indices = np.asarray(rows, np.int32)
        self._highs.addCol(cost, 0, math.inf, len(indices), indices, np.asarray(coefficients, float))
        return self._highs.getNumCol() - 1

    def change_costs(self, variables: ArrayLike, costs: ArrayLike) -> None:
        indices = np.asarray(variables, np.int32)
        self._highs.changeColsCost(len(indices), indices, np.zeros(len(indices)) + np.asarray(costs))

    def change_bounds(self, variables: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        indices = np.asarray(variables, np.int32)
        bounds = (np.zeros(len(indices)) + np.asarray(bound) for bound in (lower, upper))
        self._highs.changeColsBounds(len(indices), indices, *bounds)

    def without_probing(self) -> None:
        """On long chains of implications, this step of presolve takes longer than all the rest."""
        self.set("presolve_rule_off", 1 << 15)

    def require(self, terms: Terms, at_least: float = -math.inf, at_most: float = math.inf) -> None:
        summed: dict[int, float] = {}
        for variable, coefficient in terms:
            summed[variable] = summed.get(variable, 0) + coefficient
        self._starts.append(len(self._variables))
        self._variables += summed
        self._coefficients += summed.values()
        self._lower.append(at_least)
        self._upper.append(at_most)

    def _add_pending_rows(self) -> None:
        if self._lower:
            matrix = (self._starts, self._variables, self._coefficients)
            self._highs.addRows(len(self._lower), self._lower, self._upper, len(self._variables), *matrix)
            for pending in (self._lower, self._upper, *matrix):
                pending.clear()

    def solve(self, seconds: float = math.inf, start: Sequence[tuple[int, float]] = (), may_stop: bool = False) -> None:
        """`start` gives the values of some variables in a known solution.

        Ctrl-C ends a solve that has a time limit, or that `may_stop` without an answer.
        """
        self._add_pending_rows()
        if start:
            variables, values = zip(*start, strict=True)
            self._highs.setSolution(len(start), np.array(variables, np.int32), np.array(values, float))
        # HiGHS counts its limit over all the solves of a linear model.
        self.set("time_limit", max(seconds, 1e-3) + (0 if self._integer else self._highs.getRunTime()))
        if is_attended() and (may_stop or seconds < math.inf):
            self._attend(seconds)
        self._highs.run()

    def _attend(self, seconds: float) -> None:
        """Lets a person end the solve. HiGHS calls back often, which also gives Python its turn to see a signal."""
        started = time.perf_counter()

        def ask(event: Any) -> None:
            if should_stop((time.perf_counter() - started) / max(seconds, 1e-3)):
                event.interrupt()

        for callback in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt):
            callback.subscribe(ask)

    @property
    def optimal(self) -> bool:
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    @property
    def infeasible(self) -> bool:
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible

    @property
    def has_solution(self) -> bool:
        return self._highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible

    @property
    def bound(self) -> float:
        info = self._highs.getInfo()
        if self._integer:
            return info.mip_dual_bound
        return info.objective_function_value if self.optimal else -math.inf

    def duals(self) -> NDArray[np.float64]:
        return np.array(self._highs.getSolution().row_dual)

    def values(self) -> NDArray[np.float64]:
        return np.array(self._highs.getSolution().col_value)


def roundings(values: NDArray[np.float64], most: int) -> list[NDArray[np.int64]]:
    """Each rounds all values at one threshold, which keeps any whole-numbered bound on a difference of two.

    The thresholds lie in the widest gaps between the fractional parts, so that noise cannot part equal values.
    """
    parts = np.unique(np.append(values % 1, [0, 1]))
    gaps = np.diff(parts)
    widest = [gap for gap in np.argsort(-gaps, kind="stable")[:most] if gaps[gap] >= min(_NOISE, gaps.max())]
    return [np.ceil(values - parts[gap] - gaps[gap] / 2).astype(np.int64) for gap in widest]


def proof_metrics(objective: float, bound: float) -> dict[str, float]:
    """What every exact solver reports. `gap` is the share of the objective that the bound leaves open."""
    proven = abs(objective - bound) <= 1e-6 + 1e-9 * abs(objective)
    return {
        "bound": objective if proven else bound,
        "gap": 0 if proven else abs(objective - bound) / (max(abs(objective), abs(bound))),
        "proven": proven,
    }
