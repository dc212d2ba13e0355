"""Checkers refuse damaged plans, searches improve on their starts, and a person can end either early."""

import copy
import json
import math
import signal
from pathlib import Path

import pytest

from sweep import Violation
from sweep.campaign.finding import find_solver
from tests.project import ROOT, finish, solve

PLANS = {
    "line": ("line", "TT-3-200-4-5"),
    "yard": ("yard", "CY-2"),
    "tram": ("tram", "TRAM-50"),
    "paths": ("paths-alns", "PATHS-6"),
    "periodic": ("periodic-alns", "NET-tiny-s1"),
    "events": ("periodic-alns", ROOT / "configs/timpasslib/example"),
}
# These repeat what the instance or other fields say, so a plan may leave them out.
LABELS = {"stations", "stops", "clock", "station", "name", "every", "period"}
REMOVED = object()


def places(value, place=()):
    """Of every field and item, though of a long list only the ends."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else {0, len(value) - 1} if value else ():
            yield (*place, key)
            yield from places(value[key], (*place, key))


def damaged(plan, place, value):
    holder = plan = copy.deepcopy(plan)
    for key in place[:-1]:
        holder = holder[key]
    if value is REMOVED:
        del holder[place[-1]]
    else:
        holder[place[-1]] = value
    return plan


@pytest.mark.parametrize("problem", PLANS)
def test_any_damaged_field_is_a_violation(problem):
    name, source = PLANS[problem]
    solver = find_solver(name, Path.cwd()).solver
    instance = solver.load(source) if isinstance(source, Path) else solver.generate(source)
    params = solver.parameters(iterations=300)
    plan = json.loads(json.dumps(solver.solve(instance, params, 0).solution))
    assert solver.check(instance, params, plan) is not None
    accepted = []
    for place in places(plan):
        is_optional = place[-1] in LABELS or (problem, place[-1]) == ("paths", "id")
        is_whole_service = place[:-1] == ("services",)  # a schedule may have fewer
        values = [math.nan, math.inf, "nonsense", True, -(10**9) - 0.37, {"a": 1}, [[[]]]]
        for value in values if is_optional or is_whole_service else [*values, REMOVED]:
            try:
                solver.check(instance, params, damaged(plan, place, value))
                accepted.append((place, value))
            except Violation:
                pass
    assert accepted == []


def test_a_container_is_on_one_service_that_exists():
    solver = find_solver("tram", Path.cwd()).solver
    tramway = solver.generate("TRAM-50")
    plan = solver.solve(tramway, solver.parameters(iterations=10), 0).solution
    for containers in ([{**plan["containers"][0], "service": 999}], plan["containers"][:1]):
        with pytest.raises(Violation):
            solver.check(tramway, solver.parameters(), plan | {"containers": containers + plan["containers"]})


@pytest.mark.parametrize(
    ("name", "instance", "params", "share"),
    [
        ("line", "TT-6-400-2-5", {"iterations": 20_000, "start": "regular", "method": "published"}, 0.1),
        ("line", "TT-6-400-2-5", {"iterations": 20_000, "start": "regular"}, 0.1),
        ("yard", "CY-5", {"iterations": 500}, 0.1),
        ("tram", "TRAM-120", {"iterations": 500}, 0.02),
        ("paths", "PATHS-14", {"iterations": 5000}, 0.02),
        ("paths", "PATHS-14", {"iterations": 5000, "rescheduling": 0, "start": "random"}, 0.02),
        ("paths-alns", "PATHS-14", {"iterations": 500}, 0.02),
        ("periodic", "NET-tiny-s1", {"iterations": 30}, 0.02),
        ("periodic", "NET-tiny-s1", {"iterations": 30, "guided": False}, 0.02),
        ("periodic", "NET", {"iterations": 4, "search": "restarts"}, 0.001),
        ("periodic-alns", "NET", {"iterations": 100}, 0.002),
    ],
)
def test_every_search_improves_on_its_first_solution(name, instance, params, share):
    solver = find_solver(name, Path.cwd()).solver
    outcome = solver.solve(solver.generate(instance), solver.parameters(**params), 0)
    first, searched = outcome.trace[0].best, outcome.trace[-2].best  # the last point may be a fallback's
    assert (searched - first if solver.maximise else first - searched) > share * abs(first)


@pytest.mark.parametrize(
    ("name", "instance", "budget"),
    [
        ("line", "TT-6-400-2-5", "iterations=1e11"),
        ("paths", "PATHS-14", "iterations=1e11"),
        ("periodic", "NET-tiny", "iterations=1e8"),
        ("paths-exact", "PATHS-106", "time_limit=600"),
    ],
)
def test_solve_shows_progress_and_at_ctrl_c_writes_the_best_plan(project, name, instance, budget):
    process = project.start("solve", name, instance, "--set", budget, "--out", "plan.json")
    while "Ctrl-C ends the search" not in (line := process.stderr.readline()):
        assert line
    process.send_signal(signal.SIGINT)
    assert "Wrote plan.json" in finish(process, 130)
    assert "objective" in json.loads(Path("plan.json").read_text())


def test_the_genetic_algorithm_admits_journeys_that_its_start_refused():
    first, last = (solve("paths", "PATHS-14-s101", iterations=count) for count in (100, 70_000))
    assert last["scheduled"] > first["scheduled"]
    assert last["objective"] >= 0.992 * solve("paths-alns", "PATHS-14-s101", iterations=10_000)["objective"]
