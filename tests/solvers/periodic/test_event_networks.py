"""TimPassLib's model: its files, the checker, the routing and the search."""

import itertools
import json
import random
from pathlib import Path

import numpy as np
import pytest

import sweep
from solvers.periodic.event_alns.feasibility import times_that_keep
from solvers.periodic.event_alns.search import search_events
from solvers.periodic.event_problem.check import check_timetable
from solvers.periodic.event_problem.files import read_timpasslib
from solvers.periodic.parameters import PeriodicParameters
from sweep import InputError, Violation
from sweep.api.attending import Attendance, attending
from tests.project import ROOT, solve

EXAMPLE = ROOT / "configs/timpasslib/example"
PUBLISHED = {"toy_2": 19_114, "grid": 50_182, "regional": 1_964_868, "Schweiz_Fernverkehr": 62_622_935}


def write(project, period, penalty, events, activities, demand):
    def table(rows, first=True):
        return "".join("; ".join(map(str, [number] * first + [*row])) + "\n" for number, row in enumerate(rows, 1))

    project.write("net/Config.csv", f"# config_key; value\nperiod_length; {period}\nean_change_penalty; {penalty}\n")
    project.write("net/Events.csv", table(events))
    project.write("net/Activities.csv", table(activities))
    project.write("net/OD.csv", table(demand, first=False))
    return read_timpasslib(Path("net"))


def random_network(project, seed, period, routes, unit=1):
    """Each route is run once or twice, and all the activities are met by some timetable."""
    rng = random.Random(seed)
    events, activities, times = [], [], []

    def link(kind, tail, head, below, above):
        duration = (times[head] - times[tail]) % period
        activities.append((kind, tail + 1, head + 1, max(0, duration - below) * unit, (duration + above) * unit))

    for line, (route, runs) in enumerate(routes):
        steps = [rng.randrange(period), *(rng.randint(0, 2) for _ in range(2 * len(route) - 3))]
        calls = [
            (kind, stop)
            for trip in itertools.pairwise(route)
            for kind, stop in zip(("departure", "arrival"), trip, strict=True)
        ]
        drift = rng.choice([0, 0, 1])
        for run in range(runs):
            for position, (call, time) in enumerate(zip(calls, itertools.accumulate(steps), strict=True)):
                events.append((*call, line))
                times.append(time + run * period // runs)
                last = len(events) - 1
                if position:
                    link("drive" if position % 2 else "wait", last - 1, last, rng.randint(0, 1), rng.randint(0, 1))
                if run and position % 2 == 0:
                    link("sync", last - len(calls), last, drift, drift)
    for (one, arrival), (other, departure) in itertools.permutations(enumerate(events), 2):
        if arrival[1] == departure[1] and arrival[2] != departure[2]:
            if (arrival[0], departure[0]) == ("arrival", "departure"):
                least = rng.randint(0, 2)
                activities.append(("change", one + 1, other + 1, least * unit, (least + period) * unit - 1))
            elif arrival[0] == departure[0] and one < other and rng.random() < 0.5:
                link("headway", one, other, period // 3, period // 3)
    trips = {
        (first[0], end)
        for first, _ in routes
        for other, _ in routes
        if other is first or other[0] in first[1:]
        for end in other[1:]
    }
    demand = [(origin, end, rng.randint(1, 9)) for origin, end in sorted(trips) if origin != end]
    return write(project, period * unit, rng.choice([0, 3]) * unit, events, activities, demand)


def total_or_none(network, times):
    try:
        return check_timetable(network, {"timetable": list(enumerate(times, 1))})
    except Violation:
        return None


@pytest.mark.parametrize("seed", range(8))
def test_the_search_agrees_with_brute_force(project, seed):
    network = random_network(project, seed, 5, [((1, 2), 1), ((2, 3), 1), ((3, 1), 1)])
    totals = (total_or_none(network, (0, *times)) for times in itertools.product(range(5), repeat=5))
    outcome = search_events(network, PeriodicParameters(iterations=2000), seed)
    assert outcome.objective == min(total for total in totals if total is not None)


@pytest.mark.parametrize(
    ("seed", "unit"), [*((seed, 1) for seed in range(12)), pytest.param(0, 7000, marks=pytest.mark.slow)]
)
def test_the_routes_that_are_kept_up_to_date_are_those_of_the_checker(project, seed, unit):
    """With more origins than one batch has, with free circles, and with journeys too long for short labels."""
    rng = random.Random(seed)
    routes = [((start, *rng.sample(range(100, 106), 3)), rng.choice([1, 2])) for start in range(rng.choice([4, 36]))]
    routes += [((hub, *rng.sample(sorted(set(range(100, 106)) - {hub}), 2)), 1) for hub in range(100, 106)]
    network = random_network(project, seed, 12, routes[: 8 if unit > 1 else None], unit)
    outcome = search_events(network, PeriodicParameters(iterations=400 if unit == 1 else 30), seed)
    assert outcome.metrics["lower_bound"] <= outcome.objective == check_timetable(network, outcome.solution)
    assert outcome.metrics["evaluations"] > 5 or outcome.objective == outcome.metrics["lower_bound"]


def test_the_example_is_solved_drawn_and_written_in_the_librarys_format(project):
    said = project.invoke("solve", "periodic-alns", EXAMPLE, "--out", "Timetable.csv", "--plot", "plan.svg")
    assert "4 stops, 12 events" in said
    timetable = [[int(cell) for cell in line.split("; ")] for line in Path("Timetable.csv").read_text().splitlines()]
    row = solve("periodic-alns", EXAMPLE)
    assert timetable == json.loads(row["solution"])["timetable"]
    # 50 ride for 10 + 1 + 8 minutes, and 30 and 20 for 10 + 3 + 12 with a penalty of 5.
    assert (row["instance"], row["objective"]) == ("example", 50 * 19 + 50 * 30)
    assert Path("plan.svg").read_text().count("<path") > 10
    config = {"name": "c", "solver": "periodic-alns", "instances": f"{EXAMPLE.parent}/*/"}
    assert sweep.run(config, workers=0, mlflow=False)["objective"].to_pylist() == [row["objective"]]


def test_a_long_period_is_timed_to_the_unit(project):
    """The first drive and the wait have hundreds of possible lengths, and the best are far from their bounds."""
    events = [
        ("departure", 1, 1),
        ("arrival", 2, 1),
        ("departure", 2, 1),
        ("arrival", 3, 1),
        ("departure", 2, 2),
        ("arrival", 3, 2),
        ("departure", 3, 2),
        ("arrival", 4, 2),
        ("departure", 3, 3),
        ("arrival", 5, 3),
    ]
    rides = [
        ("drive", 1, 2, 300, 420),
        ("wait", 2, 3, 30, 300),
        ("drive", 3, 4, 500, 500),
        ("drive", 5, 6, 611, 611),
        ("wait", 6, 7, 30, 300),
        ("drive", 7, 8, 100, 200),
        ("drive", 9, 10, 70, 70),
    ]
    others = [("sync", 2, 5, 120, 120), ("sync", 6, 9, 60, 60), ("change", 4, 9, 90, 3689), ("sync", 1, 5, 477, 477)]
    network = write(project, 3600, 0, events, rides + others, [(1, 5, 7), (2, 3, 1)])
    outcome = search_events(network, PeriodicParameters(iterations=200), 0)
    assert outcome.objective == check_timetable(network, outcome.solution) == 7 * (477 + 611 + 60 + 70) + 500


def test_a_generated_network_is_its_files(project):
    (path,) = sweep.generate("periodic-alns", "EVENTS-16-u2")["path"].to_pylist()
    assert (
        solve("periodic-alns", path, iterations=5)["key"] == solve("periodic-alns", "EVENTS-16-u2", iterations=5)["key"]
    )


def test_a_time_limit_alone_sets_the_length_and_the_cooling(project):
    network = random_network(project, 1, 12, [((line, 10, 11, 12), 1) for line in range(5)] + [((11, 13, 10), 2)])
    outcome = search_events(network, PeriodicParameters(time_limit=1.5, start_temperature=1e4, cooling=1e-6), 0)
    assert (outcome.repeatable, outcome.trace[-1].seconds >= 1.5) == (False, True)
    excess = [
        np.mean([one.current - one.best for one in outcome.trace[part]]) for part in (slice(-24, -18), slice(-3, None))
    ]
    assert excess[0] > excess[1]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("Config.csv", "period_length", "period", "period_length is missing"),
        ("Events.csv", '"arrival"', '"arival"', "Events.csv:3: type is arival"),
        ("Events.csv", "\n2;", "\n1;", "Events.csv:3: this event_id is listed twice"),
        ("Activities.csv", '"drive"; 1; 2', '"drive"; 1; 99', "Activities.csv:2: this to_event is not in Events.csv"),
        ("Activities.csv", '"drive"', '"drives"', "Activities.csv:2: .*Did you mean drive"),
        ("Activities.csv", "10; 11", "12; 11", "Activities.csv:2: lower_bound is above"),
        ("OD.csv", "1; 3;", "1; 9;", "OD.csv:2: this destination has no event"),
        ("OD.csv", "1; 3;", "3; 1;", "OD.csv:2: no activities lead"),
    ],
)
def test_bad_files(project, file, old, new, message):
    for path in EXAMPLE.iterdir():
        project.write(
            f"net/{path.name}", path.read_text().replace(old, new, 1) if path.name == file else path.read_text()
        )
    with pytest.raises(InputError, match=message):
        read_timpasslib(Path("net"))


def test_bounds_that_contradict_each_other_give_no_timetable(project):
    activities = [("drive", 1, 2, 5, 5), ("sync", 1, 2, 7, 7)]
    write(project, 10, 0, [("departure", 1, 1), ("arrival", 2, 1)], activities, [(1, 2, 1)])
    assert solve("periodic-alns", "net", iterations=10)["status"] != "ok"


@pytest.mark.parametrize(("name", "total"), PUBLISHED.items())
def test_the_checker_gives_the_published_timetables_their_values(data, name, total):
    folder = data / "timpasslib" / name
    timetable = [
        [int(cell) for cell in line.split(";")] for line in (folder / "Timetable.csv").read_text().splitlines()
    ]
    assert check_timetable(read_timpasslib(folder), {"timetable": timetable}) == total


@pytest.mark.parametrize(("name", "most"), [("toy_2", 19_114), ("grid", 49_300)])
def test_a_short_search_comes_near_the_records(data, name, most):
    assert solve("periodic-alns", data / "timpasslib" / name, iterations=20_000)["objective"] <= most


def ring(project, stops, drive, most_wait):
    """A line of one train, which must be back after 60 minutes. Passengers ride from the first stop to the third."""
    events = [call for stop in range(stops) for call in (("departure", stop, 1), ("arrival", (stop + 1) % stops, 1))]
    drives = [("drive", tail, tail + 1, drive, drive) for tail in range(1, 2 * stops, 2)]
    waits = [("wait", tail, tail % (2 * stops) + 1, 1, most_wait) for tail in range(2, 2 * stops + 1, 2)]
    return write(project, 60, 0, events, drives + waits, [(0, 2, 1)])


@pytest.mark.parametrize(("stops", "drive", "most_wait"), [(5, 10, 3), (6, 8, 3), (10, 4, 3), (30, 0, 3)])
def test_a_ring_spreads_its_slack_over_the_dwells_that_nobody_sits_through(project, stops, drive, most_wait):
    network = ring(project, stops, drive, most_wait)
    outcome = search_events(network, PeriodicParameters(iterations=2000), 0)
    assert outcome.objective == check_timetable(network, outcome.solution) == 2 * drive + 1


def test_ctrl_c_reaches_highs_although_there_is_no_time_limit():
    """Eleven trains that must all be six minutes apart do not fit an hour, which takes HiGHS long to prove."""
    pairs = [(*pair, 6, 48) for pair in itertools.combinations(range(11), 2)]
    arcs = np.array(pairs, [(name, np.int32) for name in ("tail", "head", "offset", "span")])
    with attending(attendance := Attendance(wants_stop=True)):
        assert times_that_keep(arcs, np.zeros(11, np.int32), 60) == (None, False)
    assert attendance.can_stop


def test_a_ring_that_cannot_be_back_in_time_is_infeasible(project):
    assert search_events(ring(project, 5, 8, 3), PeriodicParameters(iterations=10), 0).status == "infeasible"


@pytest.fixture
def demand_of(project):
    sweep.generate("periodic-alns", "EVENTS-9", out=project.folder)

    def demand_of(text):
        project.write("EVENTS-9/OD.csv", text)
        demand = read_timpasslib(project.folder / "EVENTS-9").demand
        return [(int(one), int(other), demand[one, other]) for one, other in zip(*demand.nonzero(), strict=True)]

    return demand_of


@pytest.mark.parametrize(
    "text",
    [
        "destination; origin; customers\n4; 1; 9",
        "# Trips\n# Customers; note; Origin; Destination\n9; x; 1; 4",
        "# a; b; c\n1; 4; 9",
    ],
)
def test_a_table_with_headings_is_read_by_them(demand_of, text):
    assert demand_of(text) == demand_of("1; 4; 9") != demand_of("4; 1; 9")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# origin; destination; customers\n; 4; 9\n4; 1; 5", "OD.csv:2: origin"),
        ("l; 4; 9\n4; 1; 5", "OD.csv:1: origin"),
        ("destination; start; customers\n4; 1; 5", "OD.csv:1: .*none is headed origin"),
    ],
)
def test_a_bad_first_row_is_no_header(demand_of, text, message):
    with pytest.raises(InputError, match=message):
        demand_of(text)


@pytest.mark.parametrize(("name", "path"), [("PESPlib", "pesp.txt"), ("GTFS", "feed"), ("GTFS", "feed/stop_times.txt")])
def test_formats_that_are_not_read_are_named(project, name, path):
    project.write("pesp.txt", "2 3 60\n1; 1; 2; 5; 8; 100\n")
    project.write("feed/stop_times.txt", "trip_id,stop_id\n")
    with pytest.raises(InputError, match=f"{name}.*not read.*TimPassLib"):
        sweep.solve("periodic-alns", path)
