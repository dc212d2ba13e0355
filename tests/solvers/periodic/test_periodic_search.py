import itertools
import math
import random
from dataclasses import replace

import numba
import numpy as np
import pytest

from solvers.alns.randomness import seeded
from solvers.base.builtin import ExactParameters
from solvers.periodic import parameters as op
from solvers.periodic.alns.operators import Plan, destroy, new_workshop, repair
from solvers.periodic.alns.search import construct
from solvers.periodic.arrays.graph import new_graph
from solvers.periodic.arrays.moves import NONE, Timetable, new_timetable, problem_of
from solvers.periodic.arrays.passengers import new_flows, travel_time
from solvers.periodic.arrays.plans import as_plan
from solvers.periodic.columns.benders import Cuts
from solvers.periodic.columns.diving import dive
from solvers.periodic.columns.master import Master, new_context
from solvers.periodic.columns.pricing import close_conflicts, price
from solvers.periodic.problem.check import check_plan
from solvers.periodic.problem.generate import generate_network
from solvers.periodic.problem.instance import Call, Line, Network, Segment, Station
from solvers.periodic.solver import PeriodicAlns, PeriodicExact, PeriodicLns
from sweep import Violation
from tests.project import solve

call_destroy = numba.njit(lambda *arguments: destroy(*arguments))
call_repair = numba.njit(lambda *arguments: repair(*arguments))


def two_lines(seed, period=8):
    """A - B - C, and a line from B to D or to C."""
    rng = random.Random(seed)

    def calls(*stations):
        runs = [0, *(rng.randint(1, 2) for _ in stations[1:])]
        return tuple(
            Call(at, True, 1, 2, run, run + (rng.random() < 0.2)) for at, run in zip(stations, runs, strict=True)
        )

    end = rng.choice([2, 3])
    lines = Line("X", 1, False, calls(0, 1, 2)), Line("Y", rng.choice([1, 2]), False, calls(1, end))
    links = {(0, 1), (1, 2), (1, end)}
    demand = np.array([[rng.randint(1, 9) * (a != b and max(a, b) <= end) for b in range(4)] for a in range(4)], float)
    return Network(
        stations=tuple(Station(name, 1, rng.randint(1, 2), 1) for name in "ABCD"),
        segments=tuple(Segment(link, rng.choice([1, 2, 2, 4])) for link in sorted(links)),
        lines=lines,
        siblings=((0, 1),),
        sibling_spacing=rng.choice([0, 2]),
        symmetry_gap=1,
        period=period,
        step=1.0,
        demand=demand,
        change_penalty=seed % 3,
    )


def mean_or_none(network, entries):
    try:
        return check_plan(network, {"lines": entries})
    except Violation:
        return None


def alone(network, line):
    demand = np.zeros_like(network.demand)
    demand[line.calls[0].station, line.calls[1].station] = 1
    return replace(network, lines=(line,), siblings=(), demand=demand)


def entries_of(network, line):
    """Every timetable that the checker allows a line on its own."""

    def ways(runs):
        for start, *dwells in itertools.product(range(network.period // line.frequency), *[(1, 2)] * (len(runs) - 1)):
            departures = np.cumsum([start, *np.add(runs[:-1], dwells)]).astype(int)
            yield {"departures": departures.tolist(), "arrivals": (departures + runs).tolist()}

    choices = itertools.product(
        ways([call.run for call in line.calls[1:]]),
        ways([call.run_back for call in line.calls[:0:-1]]),
        itertools.product((1, 2), repeat=len(line.calls) - 1),
    )
    entries, network = [dict(zip(("out", "back", "tracks"), one, strict=True)) for one in choices], alone(network, line)
    return [entry for entry in entries if mean_or_none(network, [entry])]


@pytest.mark.parametrize("seed", range(12))
def test_every_solver_agrees_with_brute_force(seed):
    network = two_lines(seed)
    choices = itertools.product(*(entries_of(network, line) for line in network.lines))
    optimum = min(filter(None, (mean_or_none(network, choice) for choice in choices)), default=None)
    for solver, params in [
        (PeriodicExact(), ExactParameters()),
        (PeriodicAlns(), op.PeriodicParameters(iterations=2000)),
    ]:
        outcome = solver.solve(network, params, 0)
        assert (outcome.status, outcome.objective) == ("ok" if optimum else "infeasible", pytest.approx(optimum))
        assert not optimum or outcome.metrics["lower_bound"] <= check_plan(network, outcome.solution) + 1e-9
    outcome = PeriodicLns().solve(network, op.ColumnParameters(iterations=5), 0)
    assert check_plan(network, outcome.solution) >= optimum - 1e-9 if optimum else outcome.status == "infeasible"


@pytest.mark.parametrize("seed", range(20))
def test_pricing_agrees_with_brute_force(seed):
    """With any prices and dwell costs, around another line that stays."""
    network, rng = two_lines(seed, 12), np.random.default_rng(seed)
    problem = problem_of(network)
    graph, timetable = new_graph(problem), new_timetable(problem)
    graph.prices[:] = rng.random(graph.prices.shape)
    assert price(problem, graph, 1, timetable) < math.inf
    staying = as_plan(network, problem, timetable)["lines"][1]
    close_conflicts(problem, graph, timetable, 0, np.full(2, math.inf))
    prices, graph.dwell_costs[:] = rng.normal(size=graph.prices.shape), rng.random(6)
    graph.prices[:] += prices

    def cost(entry):
        total = 0
        for way, moves in (("out", (0, 2)), ("back", (3, 1))):
            departures, arrivals = entry[way]["departures"], entry[way]["arrivals"]
            total += (departures[1] - arrivals[0] - 1) * graph.dwell_costs[moves[0]]
            for move, time in zip(moves, departures, strict=True):
                total += prices[move, entry["tracks"][move // 2] - 1, int(time) % 12]
        return total

    free = [entry for entry in entries_of(network, network.lines[0]) if mean_or_none(network, [entry, staying])]
    assert price(problem, graph, 0, timetable) == pytest.approx(best := min(map(cost, free), default=math.inf))
    assert not free or cost(as_plan(network, problem, timetable)["lines"][0]) == pytest.approx(best)


def wander(network, steps):
    """Timetables that random operators make of each other, with the search's own travel time."""
    problem, choose, rng = problem_of(network), random.Random(0), seeded(0)
    shop = new_workshop(problem, op.PeriodicParameters(), new_timetable(problem))
    plan = Plan(new_timetable(problem), new_flows(problem))
    while not construct(shop, plan, rng):
        plan.timetable.times[:] = NONE
    travel_time(problem, shop.router, plan.timetable.times, plan.flows, False)
    for destroyer, repairer in choose.choices(list(itertools.product(range(4), range(4, 7))), k=steps):
        call_destroy(destroyer, shop, plan, rng)
        if (mean := call_repair(repairer, shop, plan, rng, np.inf).cost) < math.inf:
            yield Timetable(*(array.copy() for array in plan.timetable)), mean
        else:
            plan.timetable.times[:], plan.timetable.tracks[:] = shop.before


@pytest.mark.parametrize(("name", "steps"), [("NET-tiny", 300), ("NET", 40)])
def test_every_operator_keeps_the_rules_and_routes_as_the_checker_does(name, steps):
    network = generate_network(name)
    problem, found = problem_of(network), list(wander(network, steps))
    assert len(found) > steps / 4
    for timetable, mean in found:
        assert check_plan(network, as_plan(network, problem, timetable)) == pytest.approx(mean * network.step)


@pytest.mark.parametrize("seed", range(3))
def test_no_benders_cut_overstates_a_journey_in_any_timetable(seed):
    network = generate_network(f"NET-tiny-s{seed}")
    problem = problem_of(network)
    cuts = Cuts(problem, 40, 10)
    rng = np.random.default_rng(0)
    dive(Master(new_context(problem, cuts, rng, math.inf), new_timetable(problem), range(4)), rng)
    assert len(cuts.made) >= 5
    router, slacks = new_workshop(problem, op.PeriodicParameters(), None).router, []
    for timetable, _ in wander(network, 200):
        for (pair, length), savings in zip(cuts.made, cuts.savings, strict=False):
            one = problem._replace(demand=np.zeros_like(problem.demand))
            one.demand[cuts.pairs[pair][:2]] = 1
            least, real = (travel_time(one, router, timetable.times, new_flows(one), ideal) for ideal in (True, False))
            slacks.append(real - least + savings[range(len(savings)), timetable.times].sum() - length)
    assert min(slacks) == pytest.approx(0, abs=1e-3)  # valid, and somewhere tight


@pytest.mark.parametrize(
    "params", [{}, {"cuts": True, "most_cuts": 10}, {"search": "restarts"}, {"accept": "path-length"}]
)
def test_the_papers_variants_on_a_tiny_network(params):
    row = solve("periodic", "NET-tiny", iterations=15, removed=2, **params)
    assert (row["status"], row["iterations_done"], row["cuts_made"] > 0) == ("ok", 15, "cuts" in params)
    assert row["gap_to_lower_bound"] == pytest.approx(100 * (row["objective"] / row["lower_bound"] - 1))


def test_the_proven_optimum_of_a_tiny_network_is_reached():
    exact = solve("periodic-exact", "NET-tiny")
    assert (exact["proven"], exact["objective"]) == (1, solve("periodic-alns", "NET-tiny")["objective"])


def test_column_generation_reaches_the_optima_of_tiny_networks():
    names = [f"NET-tiny-s{number}" for number in range(3)]
    assert [solve("periodic", name)["objective"] for name in names] == [
        solve("periodic-alns", name)["objective"] for name in names
    ]


def test_column_generation_at_the_papers_scale():
    row = solve("periodic", "NET", iterations=10)
    assert (row["status"], row["lines"], row["stations"], row["pairs"]) == ("ok", 15, 43, 1806)


@pytest.mark.parametrize(
    ("change", "out", "message"),
    [
        ({}, (4, 7), "within a headway"),
        ({}, (10, 13), "within a headway"),  # round the end of the period
        ({"sibling_spacing": 5}, (8, 11), "the siblings X and Y are too close"),
        ({"segments": (Segment((0, 1)), Segment((1, 2), 1))}, (7, 10), "meet on the single track"),
        ({}, (8, 12), "running time"),
        ({}, (8.5, 11.5), "between two steps"),
    ],
)
def test_the_checker_refuses(change, out, message):
    def entry(departures, arrivals, late=0):
        back = {"departures": [late - t for t in arrivals[::-1]], "arrivals": [late - t for t in departures[::-1]]}
        return {"tracks": [1] * len(arrivals), "out": {"departures": departures, "arrivals": arrivals}, "back": back}

    calls = tuple(Call(station, True, 1, 2, 3, 3) for station in range(3))
    network = replace(
        two_lines(0, 10),
        stations=tuple(Station(name, 1, 3, 0) for name in "ABCD"),
        segments=(Segment((0, 1)), Segment((1, 2))),
        lines=(Line("X", 1, False, calls), Line("Y", 1, False, calls[1:])),
        sibling_spacing=0,
        demand=np.diag([1.0, 1, 0], 1),
    )
    first = entry([-2, 2], [1, 5])
    assert check_plan(network, {"lines": [first, entry([8], [11])]}) == 3
    for lines, fault in [([entry([-2, 4], [1, 7])], "dwells for 3"), ([entry([-2, 2], [1, 5], 2)], "not symmetric")]:
        with pytest.raises(Violation, match=fault):
            check_plan(network, {"lines": [*lines, entry([8], [11])]})
    with pytest.raises(Violation, match=message):
        check_plan(replace(network, **change), {"lines": [first, entry([out[0]], [out[1]])]})
