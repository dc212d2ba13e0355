import json

import pytest

from solvers.tram.problem.files import read_tramway
from sweep import InputError
from tests.project import solve

LINE = """stations: [Nord, {name: Mitte, depot: 0}, Süd]
run: 2
dwell: 1
depot: 1
headway: 2
services: 1
step: 1
start: 7:00
end: 7:30
capacity: 100
freight_capacity: 10
demand: d.csv
containers: c.csv
"""
DEMAND = "origin,destination,time,passengers\nNord,Süd,7:00,10\nNord,Mitte,7:03,30\nSüd,Nord,7:10,4\n"
CONTAINERS = "id,origin,destination,release,due\nbox,Nord,Süd,7:00,7:07\nlate,Nord,Süd,7:05,7:20\n"


def write(project, line=LINE, demand=DEMAND, containers=CONTAINERS):
    project.write("d.csv", demand)
    project.write("c.csv", containers)
    return project.write("tram.yaml", line)


@pytest.mark.parametrize("solver", ["tram", "tram-exact"])
def test_a_small_line_worked_by_hand(project, solver):
    row = solve(solver, write(project))
    plan = json.loads(row["solution"])
    assert plan["services"][0]["departures"] == [4, 7, 10, 11, 14, 17]
    assert plan["containers"] == [{"id": "box", "service": 0}, {"id": "late", "service": None}]
    # Waiting is 10 × 4 + 30 + 4 over 6 stops and 30 periods. One container is 2 minutes late, and the other would have
    # made the passengers wait.
    assert (row["objective"], row["objective2"]) == pytest.approx((74 / 180, 2 / 2 + 60))


def test_alighting_follows_from_the_demand(project):
    assert [stop.alighting for stop in read_tramway(write(project)).stops] == [0, 750, 1000, 0, 0, 1000]


def test_the_same_files_saved_otherwise_are_the_same_instance(project):
    key = solve("tram", write(project))["key"]
    other = "Freight\n\nFrom;To;Ready;Deadline;Name\nNORD;süd;07:05:00;7:20;late\n;;;;\nNord;Süd;7:00;7:07;box"
    assert solve("tram", write(project, containers=other))["key"] == key


def test_a_line_without_freight(project):
    row = solve("tram", write(project, LINE.replace("containers: c.csv", "")))
    assert (row["objective"], row["objective2"]) == (pytest.approx(74 / 180), 0)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("line", "headway", "hedway", "tram.yaml:5: hedway is not a key of a tram line. Did you mean headway?"),
        ("line", "capacity: 100", "capacity: 5", "tram.yaml:11: freight_capacity is above capacity"),
        ("line", "run: 2", "run: 2.5", "tram.yaml:2: run has 2.5, which is no multiple of the step"),
        ("line", "run: 2", "", "run is missing for the way to Mitte"),
        ("line", "dwell: 1", "dwell: 0", "tram.yaml:3: dwell holds no positive multiple"),
        ("line", "7:30", "7:12", "tram.yaml:9: end is too early for a service, which needs 14 minutes"),
        ("line", "c.csv", "x.csv", "tram.yaml:13: containers names"),
        ("demand", "7:", "9:", "0 passengers come in the horizon"),
        ("containers", "late", "box", "c.csv:3: box is listed twice"),
        ("containers", "box,Nord", "box,Mitte", "c.csv:2: Mitte has no depot"),
        ("containers", "box,Nord", "box,Nort", "c.csv:2: Nort is not a station of this line. Did you mean Nord?"),
        ("containers", "7:20", "7:04", "c.csv:3: late is due before its release"),
        ("containers", "7:05", "6:05", "c.csv:3: release is 6:05, outside"),
        ("containers", ",7:20", "", "c.csv:3: due is missing"),
        ("line", "freight_capacity: 10", "", "c.csv:2: box takes 10 places, and freight_capacity is 0"),
    ],
)
def test_bad_files(project, file, old, new, message):
    text = {"line": LINE, "demand": DEMAND, "containers": CONTAINERS}[file]
    with pytest.raises(InputError) as error:
        read_tramway(write(project, **{file: text.replace(old, new)}))
    assert message in str(error.value)
