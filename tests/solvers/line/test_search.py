import itertools
import json
import random
from dataclasses import replace

import numba
import numpy as np
import pytest

from solvers.alns.randomness import seeded
from solvers.base.builtin import ExactParameters
from solvers.line import parameters as op
from solvers.line.alns.operators import destroy, repair, semi_triangular
from solvers.line.alns.timetable import new_plan, new_problem, timetable_of, weigh_trains
from solvers.line.problem.check import check_plan
from solvers.line.problem.generate import generate_line
from solvers.line.problem.instance import Leg, Line, as_plan
from solvers.line.regular.periodic import even_timetable
from solvers.line.solver import LineAlns, LineExact, LineRegular
from sweep import Violation
from tests.project import solve

call_destroy = numba.njit(lambda *arguments: destroy(*arguments))
call_repair = numba.njit(lambda *arguments: repair(*arguments))
call_weigh = numba.njit(lambda *arguments: weigh_trains(*arguments))


def tiny_line(seed):
    rng = random.Random(seed)
    demand = np.zeros((3, 3, 11))
    for origin, destination in ((0, 1), (0, 2), (1, 2)):
        demand[origin, destination, 1:] = [rng.choice([0, 0, 1, 9]) for _ in range(10)]
    legs = tuple(Leg((1, rng.randint(1, 2)), (0, 0)) for _ in range(2))
    return Line(("A", "B", "C"), legs, rng.randint(1, 4), rng.randint(1, 3), 1.0, 0.0, demand)


def waiting_or_none(line, trains):
    try:
        return check_plan(line, {"departures": [list(train) for train in trains]})
    except Violation:
        return None


@pytest.mark.parametrize("seed", range(12))
def test_exact_and_alns_agree_with_brute_force(seed):
    line = tiny_line(seed)
    paths = [path for path in itertools.combinations(range(11), 3) if waiting_or_none(line, [path]) is not None]
    costs = (
        waiting_or_none(line, trains)
        for count in range(line.trains + 1)
        for trains in itertools.combinations(paths, count)
    )
    optimum = min(cost for cost in costs if cost is not None)
    exact = LineExact().solve(line, ExactParameters(), 0)
    assert (exact.objective, exact.metrics["bound"], check_plan(line, exact.solution)) == (optimum,) * 3
    assert LineAlns().solve(line, op.LineParameters(iterations=20_000), seed).objective == optimum


@pytest.mark.parametrize("seed", range(6))
def test_the_best_periodic_timetable_agrees_with_brute_force(seed):
    line = tiny_line(seed)
    periodic = (
        [(t, t + 1, t + 2) for t in range(first, 9, gap)][: line.trains] for first in range(9) for gap in range(1, 10)
    )
    least = min(cost for trains in periodic if (cost := waiting_or_none(line, trains)) is not None)
    assert LineRegular().solve(line, op.RegularParameters(timing="best"), 0).objective == least


@pytest.mark.parametrize("name", ["TT-3-200-2-5", "TT-3-200-2-10", "TT-3-400-4-10", "TT-6-400-4-5"])
def test_the_optimum_is_reached_and_beats_the_regular_timetable(name):
    exact = solve("line-exact", name)
    assert exact["proven"] == 1
    assert (
        solve("line", name)["objective"] == exact["objective"] < solve("line-regular", name, timing="best")["objective"]
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_search_is_never_worse_than_the_best_timetable_at_full_speed(seed):
    line = tiny_line(seed)
    starts = (some for count in range(1, line.trains + 1) for some in itertools.combinations(range(9), count))
    costs = (waiting_or_none(line, [(t, t + 1, t + 2) for t in some]) for some in starts)
    outcome = LineAlns().solve(line, op.LineParameters(iterations=0), 0)
    assert outcome.objective == check_plan(line, outcome.solution) == min(cost for cost in costs if cost is not None)


def test_the_waiting_that_is_kept_up_to_date_is_the_checkers_on_a_long_line():
    line = generate_line("TT-8-1200-1-40")
    outcome = LineAlns().solve(line, op.LineParameters(iterations=30_000, reheatings=0), 0)
    assert outcome.metrics["best_iteration"] > 10_000
    assert outcome.objective == pytest.approx(check_plan(line, outcome.solution), rel=1e-12)


def test_exact_reports_a_bound_at_its_time_limit():
    row = solve("line-exact", "TT-6-600-1-10", time_limit=0.01)
    assert (row["status"], row["proven"], row["repeatable"]) == ("ok", 0, False)
    assert row["bound"] < row["objective"]


def naive_loads(line, timetable):
    loads = np.zeros((len(timetable), len(line.legs)))
    for origin, destination, period in np.argwhere(line.demand):
        train = next((k for k, times in enumerate(timetable) if times[origin] >= period), None)
        if train is not None:
            loads[train, origin:destination] += line.demand[origin, destination, period]
    return loads


def test_every_operator_keeps_feasibility_cost_and_loads_right():
    line, choose, rng = generate_line("TT-4-240-4-8"), random.Random(0), seeded(0)
    problem, plan = new_problem(line), new_plan(line, even_timetable(line))
    pairs = [*itertools.product(range(3), range(3, 6)), (op.SHIFT_TRAINS, op.PUSH_NEIGHBOURS)]
    for destroyer, repairer in choose.choices(pairs, k=300):
        before = timetable_of(plan)
        call_destroy(destroyer, problem, plan, rng)
        score = call_repair(repairer, problem, plan, rng, np.inf)
        if score.cost == np.inf:
            plan = new_plan(line, before)
            continue
        timetable = timetable_of(plan)
        assert score.objective == check_plan(line, as_plan(line, timetable))
        call_weigh(problem, plan)
        loads, trains = naive_loads(line, timetable), plan.trains[: len(timetable)]
        assert (trains["least_load"].tolist(), trains["most_load"].tolist()) == (
            loads.min(1).tolist(),
            loads.max(1).tolist(),
        )


def test_operators_choose_as_the_paper_says():
    line = generate_line("TT-3-400-1-5")
    problem = new_problem(line)
    timetable = np.array([30, 130, 150, 330])[:, None] + np.concatenate([[0], line.shortest.cumsum()])
    loads = naive_loads(line, timetable)

    def starts_after(call, operator, *limit):
        """For the first seed that changes just one train."""
        for seed in itertools.count():
            call(operator, problem, plan := new_plan(line, timetable), seeded(seed), *limit)
            if len(changed := set(timetable_of(plan)[:, 0]) ^ set(timetable[:, 0])) == 1:
                return changed.pop()

    assert starts_after(call_destroy, op.REMOVE_CLOSEST) == 130
    assert starts_after(call_destroy, op.REMOVE_EMPTIEST) == timetable[loads.min(1).argmin(), 0]
    assert 162 <= starts_after(call_repair, op.INSERT_IN_WIDEST_GAP, np.inf) <= 318
    fullest = max((0, 1, 3), key=lambda train: loads[train].max())  # there is no room before the third
    assert starts_after(call_repair, op.INSERT_BEFORE_FULLEST, np.inf) == timetable[fullest, 0] - 12


def test_the_size_is_semi_triangular():
    draw, rng = numba.njit(lambda rng: semi_triangular(5, rng)), seeded(0)
    shares = np.bincount([draw(rng) for _ in range(20_000)]) / 20_000
    # P(ρ ≥ k) = ((5.5 - k) / 4)² for k from 2.
    assert shares == pytest.approx([0, 15 / 64, 24 / 64, 16 / 64, 8 / 64, 1 / 64], abs=0.01)


def test_starts_and_methods():
    name = "TT-3-200-1-5"
    assert json.loads(solve("line", name, iterations=0, method="published")["solution"])["departures"] == []
    regular = solve("line", name, iterations=0, start="regular", method="published")
    assert regular["objective"] == solve("line-regular", name)["objective"]
    outcome = LineAlns().solve(generate_line(name), op.LineParameters(iterations=2000, method="published"), 0)
    assert [row.calls > 0 for row in outcome.operators] == [True] * 6 + [False] * 2


@pytest.mark.parametrize(
    ("trains", "message"),
    [
        ([[0, 1, 2], [1, 2, 3]], "headway"),
        ([[0, 3, 4]], "outside 1 to 2"),
        ([[9, 10, 11]], "not a period of the horizon"),
        ([[0.5, 1.5, 2.5]], "not a period of the horizon"),
        ([[0, 1, 2], [3, 4, 5], [6, 7, 8]], "only 2"),
        ([[0, 1]], "each of the 3 stations"),
    ],
)
def test_the_checker_refuses(trains, message):
    line = Line(("A", "B", "C"), (Leg((1, 2), (0, 0)),) * 2, 2, 2, 1.0, 0.0, np.ones((3, 3, 11)))
    with pytest.raises(Violation, match=message):
        check_plan(line, {"departures": trains})


def test_one_seed_does_not_give_two_instances_the_same_luck():
    # Doubling the demand changes no decision of hill climbing, so equal draws would give equal timetables.
    one = generate_line("TT-3-400-1-5")
    other = replace(one, demand=2 * one.demand)
    plans = [
        LineAlns().solve(line, op.LineParameters(iterations=20, acceptance="hill-climbing", method="published"), 0)
        for line in (one, other)
    ]
    assert plans[0].solution["departures"] != plans[1].solution["departures"]
