import json
from pathlib import Path

import pytest

import sweep
from solvers.line.problem.files import read_line
from sweep import InputError
from tests.project import ROOT, solve

LINE = "stations: [Nord, Mitte, Süd]\nrun: 2\nheadway: 2\ntrains: 1\ndemand: d.csv\n"
DEMAND = "origin,destination,time,passengers\nNord,Süd,7:00,10\nNord,Mitte,7:03,30\nMitte,Süd,7:01,4\n"


def write(project, line=LINE, demand=DEMAND):
    project.write("d.csv", demand)
    return project.write("line.yaml", line)


def test_a_small_line_worked_by_hand(project):
    sweep.solve("line", write(project), params={"iterations": 2000}, out="plan.json")
    plan = json.loads(Path("plan.json").read_text())
    # Leaving at 7:04 takes everyone: 10 wait three whole minutes, and the 4 at Mitte wait four.
    assert (plan["objective"], plan["departures"], plan["clock"]) == (
        46,
        [[4, 6, 8]],
        [["07:04", "07:06", "07:08"]],
    )
    assert solve("line-exact", "line.yaml")["average_wait"] == pytest.approx(46 / 44 + 0.5)


@pytest.mark.parametrize(
    "demand",
    [
        DEMAND.partition("\n")[2],
        "Counted in May\n\nFrom;To;Time;Count\nNORD;süd;07:00:00;10,0\n;;;\nNord;Mitte;7:03 am;30\nMitte;Süd;7:01;4",
        DEMAND.replace("7:03,30", "7:03,10\nNord,Mitte,7:03,20") + "Süd,Nord,7:02,99\n",
    ],
)
def test_the_same_demand_saved_otherwise_is_the_same_instance(project, demand):
    assert solve("line-regular", write(project))["key"] == solve("line-regular", write(project, demand=demand))["key"]


def test_demand_by_origin_alone_is_shared_out_and_spread_over_its_interval(project):
    description = LINE.partition("\n")[2] + "demand_interval: 2\nstart: 23:59\nend: 0:10"
    line = read_line(write(project, description, "A,23:59,8\nB,0:01,6\nC,0:01,5\n"))
    assert (line.stations, line.periods) == (("A", "B", "C"), 11)
    assert line.demand[0, 1:, 1:3].tolist() == [[2, 2], [2, 2]]
    assert line.demand[1, 2, :6].tolist() == [0, 0, 0, 3, 3, 0]
    assert line.demand.sum() == 14


@pytest.mark.parametrize(
    ("line", "demand", "message"),
    [
        (LINE + "hedway: 3", DEMAND, "line.yaml:6: hedway is not a key of a line. Did you mean headway?"),
        (LINE.replace("run: 2", "run: [3, 2]"), DEMAND, "line.yaml:2: run is"),
        (LINE.replace("run: 2", "run: 2.5"), DEMAND, "no multiple of it fits"),
        (LINE.replace("run: 2\n", ""), DEMAND, "run is missing for Nord to Mitte"),
        (LINE.replace("Süd", "nord"), DEMAND, "stations[2] is nord again"),
        (LINE + "end: 7:03", DEMAND, "line.yaml:6: end leaves 3 minutes, but a train needs 4"),
        (LINE.replace("d.csv", "e.csv"), DEMAND, "line.yaml:5: demand names"),
        (
            LINE,
            DEMAND.replace("Mitte,Süd", "Mite,Süd"),
            "d.csv:4: Mite is not a station of this line. Did you mean Mitte?",
        ),
        (LINE, DEMAND[:-3], "d.csv:4: passengers is missing"),
        (LINE, DEMAND.replace(",30", ",-30"), "d.csv:3: passengers is -30"),
        (LINE, DEMAND.replace("7:03", "7:63"), "d.csv:3: time is '7:63', which is not a time"),
        (LINE.replace("Nord, Mitte, Süd", "Süd, Mitte, Nord"), DEMAND, "Check the order of the stations"),
    ],
)
def test_bad_files(project, line, demand, message):
    with pytest.raises(InputError) as error:
        read_line(write(project, line, demand))
    assert message in str(error.value)


def test_a_generated_instance_and_its_files_are_one_instance(project):
    (path,) = sweep.generate("line", "TT-4-300-2-5-s3")["path"].to_pylist()
    assert solve("line-regular", path)["key"] == solve("line-regular", "TT-4-300-2-5-s3")["key"]
    assert solve("line-regular", "TT-3-200-1-5")["passengers"] == solve("line-regular", "TT-3-200-4-10")["passengers"]


def test_the_plot_keeps_names_as_text(project):
    path = write(project, LINE.replace("Mitte", "'$a_b$ <i>'"), DEMAND.replace("Mitte", "$a_b$ <i>"))
    sweep.solve("line-regular", path, plot="plan.svg")
    assert "$a_b$ &lt;i&gt;" in Path("plan.svg").read_text()


def test_the_example_line():
    path = ROOT / "configs" / "own-line" / "line.yaml"
    assert solve("line", path, iterations=100_000)["objective"] < solve("line-regular", path)["objective"]


def test_beijing_line_4_as_it_is_saved(project, data):
    demand = json.dumps(str(data / "beijing-line4" / "metro demand.csv"))
    path = project.write("line4.yaml", f"demand: {demand}\ntrains: 13\nheadway: 2\nrun: 1\ndwell: [1, 2]")
    row = solve("line", path, iterations=100_000, reheatings=0)
    assert "Ping’an Li" in json.loads(row["solution"])["stations"]
    assert (row["stations"], row["passengers"]) == (24, 175_674 - 4224)  # less those at the terminus
    assert row["average_wait"] < solve("line-regular", path, timing="best")["average_wait"]
