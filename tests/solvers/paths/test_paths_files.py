import json
from pathlib import Path

import pytest

import sweep
from solvers.paths.problem.files import read_requests
from sweep import InputError
from tests.project import solve

FILES = {
    "net.yaml": """stations: [{name: Nord, tracks: 2}, {name: Mitte, tracks: 1}, {name: Süd, tracks: 2}]
types: [{name: fast, dwell: [1, 2], turnaround: 5}]
headway: 3
tolerance: 2
tracks: tracks.csv
headways: headways.csv
journeys: journeys.csv
calls: calls.csv
""",
    "tracks.csv": "from,to,type,stop_stop,stop_pass,pass_stop,pass_pass\nNord,Mitte,fast,6,5,4,3\n"
    "Mitte,Süd,fast,9,8,7,6\nMitte,Nord,fast,6,5,4,3\n",
    "headways.csv": "from,to,ahead,behind,headway\nNord,Mitte,fast,fast,4\n",
    "journeys.csv": "id,type,profit,early_penalty,late_penalty,mandatory\nA,fast,100,1,2,\nB,fast,90,3,5,\n"
    "C,fast,50,1,1,no\n",
    "calls.csv": "journey,station,activity,arrival,departure\nA,Nord,,,7:00\nA,Mitte,pass,,\nA,Süd,,,\n"
    "B,Nord,,,7:01\nB,Mitte,,,\nB,Nord,,,\nC,Nord,,,7:00\nC,Mitte,,,\n",
}


def write(project, file="", old="", new=""):
    for name, text in FILES.items():
        project.write(name, text.replace(old, new) if name == file else text)
    return Path("net.yaml")


@pytest.mark.parametrize("solver", ["paths", "paths-alns", "paths-exact"])
def test_a_small_network_worked_by_hand(project, solver):
    row = solve(solver, write(project))
    first, second, third = (journey["calls"] for journey in json.loads(row["solution"])["journeys"])
    # Two fit between 6:58 and 7:03. A leaves two minutes early, and B one late; B turns round in Mitte.
    assert (row["objective"], third) == (190 - 2 - 5, None)
    assert [[call["clock"] for call in calls] for calls in (first, second)] == [
        ["06:58", "07:03", "07:10"],
        ["07:02", "07:13", "07:19"],
    ]


def test_infeasible_names_only_the_journeys_at_fault(project):
    write(project, "net.yaml", "tolerance: 2", "tolerance: 0")
    project.write("journeys.csv", FILES["journeys.csv"].replace(",\n", ",yes\n"))
    assert "cannot all run: A, B." in project.invoke("solve", "paths-alns", "net.yaml", code=1)


def test_the_plot_shows_refused_requests(project):
    sweep.solve("paths-exact", write(project), plot="plan.svg")
    assert "Journeys: 2 run, 1 refused" in Path("plan.svg").read_text()


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("net.yaml", "headway: 3", "headway: 3\ntolerence: 1", "net.yaml:4: tolerence is not a key"),
        ("net.yaml", "tracks: 1", "tracks: 0", "net.yaml:1: stations[1].tracks is 0"),
        ("net.yaml", "tracks: 1", "tracks: 1, sides: [[Nord, Ost]]", "has Ost, which is not a station"),
        ("net.yaml", "turnaround: 5", "turnaround: 5.5", "net.yaml:2: types[0].turnaround has 5.5"),
        ("tracks.csv", "Mitte,Nord", "Nord,Mitte", "tracks.csv:4: this track and type have a row already"),
        ("tracks.csv", "9,8,7,6", "9,8,7,0", "tracks.csv:3: pass_pass is 0"),
        ("headways.csv", "Nord,Mitte", "Nord,Süd", "headways.csv:2: tracks.csv has no such track"),
        ("journeys.csv", "B,fast", "a,fast", "journeys.csv:3: a is listed twice"),
        ("journeys.csv", "B,fast", "B,fest", "journeys.csv:3: fest is not a train type of this network. Did you"),
        ("journeys.csv", "mandatory", "mandatroy", "journeys.csv:1: the heading mandatroy is close to mandatory"),
        ("journeys.csv", ",no", ",maybe", "journeys.csv:4: mandatory is maybe"),
        ("calls.csv", "C,Mitte,,,\n", "", "journeys.csv:4: C has 1 rows in calls.csv"),
        ("calls.csv", "A,Mitte,pass,,\n", "", "calls.csv:3: no track for fast leads from Nord to Süd"),
        ("calls.csv", "B,Mitte,", "B,Mitte,pass", "calls.csv:6: B must turn round here"),
        ("calls.csv", "A,Nord,,,", "A,Nord,,6:55,", "calls.csv:2: a journey has no arrival at this end"),
        ("calls.csv", "7:01", "", "journeys.csv:3: B could run at almost any time"),
    ],
)
def test_bad_files(project, file, old, new, message):
    with pytest.raises(InputError) as error:
        read_requests(write(project, file, old, new))
    assert message in str(error.value)


def test_single_tracks_longest_headways_and_overtaking_are_read(project):
    project.write(
        "tracks.csv", "from,to,type,stop_stop,stop_pass,pass_stop,pass_pass,single\nA,B,t,9,9,9,9,yes\nB,A,t,9,9,9,9,"
    )
    project.write("headways.csv", "from,to,ahead,behind,headway,max headway\nA,B,t,t,2,30")
    project.write("journeys.csv", "id,type,profit,early_penalty,late_penalty\nUp,t,100,1,1\nDown,t,90,1,1")
    project.write("calls.csv", "journey,station,departure\nUp,A,7:00\nUp,B,\nDown,B,7:05\nDown,A,")
    tables = "".join(f"{name}: {name}.csv\n" for name in ("tracks", "headways", "journeys", "calls"))
    text = "stations: [{name: A, tracks: 1}, {name: B, tracks: 1}]\ntypes: [{name: t, dwell: 1, turnaround: 5}]\n"
    requests = read_requests(path := project.write("two.yaml", f"{text}headway: 2\novertaking: true\n{tables}"))
    assert (requests.most_headways, requests.overtaking) == (((0, 1, 0, 0, 30),), True)
    # Down may leave a minute after Up has arrived, which costs them five minutes together.
    assert solve("paths-exact", path)["objective"] == 185
