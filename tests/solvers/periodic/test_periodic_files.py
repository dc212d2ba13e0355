import json
from pathlib import Path

import pytest

import sweep
from solvers.periodic.problem.files import read_network
from sweep import InputError
from tests.project import ROOT, solve

FILES = {
    "net.yaml": """period: 30
step: 1
headway: 3
transfer: 4
dwell: [1, 2]
stations: [Nord, Mitte, Süd, Ost]
lines: [Main, Branch]
calls: calls.csv
demand: demand.csv
""",
    "calls.csv": "line,station,run\nMain,Nord,\nMain,Mitte,5\nMain,Süd,6\nBranch,Mitte,\nBranch,Ost,10\n",
    "demand.csv": "origin,destination,passengers\nNord,Süd,10\nNord,Ost,30\n",
    "set/basis/Config.cnf": 'setting-name; setting-value\ninclude; "../../Global-Config.cnf"\nperiod_length; 30\n'
    "ean_default_maximal_waiting_time; 2\nean_default_minimal_change_time; 4 # minutes\n"
    'ean_construction_target_model_headway; "SIMPLE"',
    "set/basis/Stop.giv": "# stops\n1; Nord; N; 0; 0\n2; Mitte; M; 0; 0\n3; Süd; S; 0; 0\n4; Ost; O; 0; 0",
    "set/basis/Edge.giv": "# edges\n1; 1; 2; 1.5; 5; 9\n2; 3; 2; 1.5; 6; 9\n3; 2; 4; 1.5; 10; 12\n",
    "set/basis/Headway.giv": "1; 3\n2; 3\n3; 3\n",
    "set/basis/OD.giv": "1; 1; 0\n1; 3; 10\n1; 4; 30\n",
    "set/line-planning/Line-Concept.lin": "1; 2; 2; 1\n1; 1; 1; 1\n2; 1; 3; 1\n3; 1; 1; 0\n",
}
LINTIM = "set/basis/Config.cnf"


def write(project, file="", old="", new=""):
    for name, text in FILES.items():
        project.write(name, text.replace(old, new) if file and name.endswith(file) else text)
    return Path("net.yaml" if file in ("", *list(FILES)[:3]) else LINTIM)


@pytest.mark.parametrize("solver", ["periodic-alns", "periodic-exact"])
@pytest.mark.parametrize("path", ["net.yaml", LINTIM, "set", "set/line-planning/Line-Concept.lin"])
def test_a_small_network_worked_by_hand(project, solver, path):
    write(project)
    row = solve(solver, path)
    main, branch = json.loads(row["solution"])["lines"]
    # 10 ride for 5 + 1 + 6 minutes, and 30 for 5 + 4 + 10.
    assert (row["objective"], row["gap_to_lower_bound"], row["transfers_per_passenger"]) == (17.25, 0, 0.75)
    assert (branch["out"]["departures"][0] - main["out"]["arrivals"][0]) % 30 == 4
    assert main["stations"] == ["Nord", "Mitte", "Süd"]


@pytest.mark.parametrize("solver", ["periodic", "periodic-alns", "periodic-exact"])
@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("[{name: Main, frequency: 15}, Branch]", "15 trains run from Nord to Mitte in 30 minutes"),
        (
            "[Main, {name: Branch, frequency: 2}]\nsegments: [{between: [Ost, Mitte], tracks: 1}]",
            "The trains of Branch are in each other's way from Mitte to Ost",
        ),
    ],
)
def test_limits_that_admit_no_timetable(project, solver, lines, message):
    row = solve(solver, write(project, "net.yaml", "[Main, Branch]", lines))
    assert row["status"] == "infeasible"
    assert message in row["error"]


@pytest.mark.parametrize("solver", ["periodic", "periodic-alns", "periodic-exact"])
def test_limits_that_clash_only_all_together(project, solver):
    """Any two of three siblings can be 12 minutes apart in 30, but not all three."""
    write(
        project,
        "net.yaml",
        "Branch]",
        "Branch, B, C]\nsiblings: [[Branch, B], [B, C], [C, Branch]]\nsibling_spacing: 12",
    )
    project.write("calls.csv", FILES["calls.csv"] + "B,Mitte,\nB,Ost,10\nC,Mitte,\nC,Ost,10\n")
    row = solve(solver, "net.yaml", **({} if solver == "periodic-exact" else {"iterations": 3}))
    assert row["status"] == "infeasible"
    assert "No timetable keeps all the limits" in row["error"]


def test_a_search_that_merely_found_no_timetable_says_so():
    row = solve("periodic", "NET", time_limit=0.001)
    assert (row["status"], "one may exist" in row["error"]) == ("timeout", True)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("net.yaml", "transfer", "transfr", "net.yaml:4: transfr is not a key of a network. Did you mean transfer?"),
        ("net.yaml", "Main,", "{name: Main, frequency: 4},", "net.yaml:7: lines[0].frequency is 4, which does not"),
        ("net.yaml", "Branch]", "Branch, Third]", "net.yaml:7: lines[2] has 0 rows in the table of calls"),
        ("net.yaml", "calls:", "segments: [{between: [Nord, Ost]}]\ncalls:", "no line runs straight between"),
        ("net.yaml", "calls:", "segments: [{between: [Nord, Mitte], tracks: 3}]\ncalls:", "must be 1, 2 or 4"),
        ("net.yaml", "calls:", "siblings: [[Main, Branch]]\ncalls:", "no effect without sibling_spacing"),
        ("net.yaml", "calls:", "siblings: [[Main, main]]\nsibling_spacing: 3\ncalls:", "names one line twice"),
        ("calls.csv", "Main,Nord,", "Main,Nord,5", "calls.csv:2: run is the time from the station before"),
        ("calls.csv", "Süd,6", "Süd,6.5", "calls.csv:4: run is 6.5, which is no multiple of the step"),
        ("calls.csv", "Süd,6", "Nord,6", "calls.csv:4: Main comes to this station twice"),
        ("calls.csv", "Ost,10", "Süd,10", "demand.csv:3: no lines connect Nord to Ost, even with transfers"),
        ("demand.csv", "Ost", "Oost", "demand.csv:3: Oost is not a station of this network. Did you mean Ost?"),
        ("Config.cnf", "period_length; 30", "period_length; half", "Config.cnf:3: period_length is 'half'"),
        ("Config.cnf", "period_length; 30", "ptn_is_undirected; false", "Line-Concept.lin:1: this edge does not begin"),
        ("Stop.giv", "2; Mitte", "1; Mitte", "Stop.giv:3: stop-id 1 is listed twice"),
        ("Edge.giv", "3; 2; 4;", "3; 2; 7;", "Edge.giv:4: 7 is not a stop-id of Stop.giv"),
        ("Edge.giv", "2; 3; 2;", "2; 3; 4;", "Line-Concept.lin:1: this edge does not begin where the one before"),
        ("Headway.giv", "3; 3\n", "", "Line-Concept.lin:3: edge 3 is not in Headway.giv"),
        (".lin", "1; 2; 2; 1", "1; 2; 2; 2", "Line-Concept.lin:1: this line has the frequency 1 on its first edge"),
        (".lin", "2; 1; 3; 1", "2; 1; 3; 0", "OD.giv:3: no lines connect Nord to Ost"),
    ],
)
def test_bad_files(project, file, old, new, message):
    with pytest.raises(InputError) as error:
        read_network(write(project, file, old, new))
    assert message in str(error.value)


SOLVERS = ["periodic", "periodic-alns", "periodic-exact"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_lintims_change_penalty_counts(project, solver):
    path = write(project, "Config.cnf", "period_length; 30", "period_length; 30\nean_change_penalty; 6")
    assert solve(solver, path)["objective"] == 17.25 + 0.75 * 6


@pytest.mark.parametrize("solver", SOLVERS)
def test_lintims_headways_count_only_if_they_are_switched_on_and_may_be_0(project, solver):
    write(project, ".lin", "3; 1; 1; 0", "3; 1; 1; 30")  # a train each minute leaves no room for another line
    assert solve(solver, LINTIM)["status"] == "infeasible"
    project.write("set/basis/Headway.giv", "1; 0\n2; 3\n3; 3\n")
    assert solve(solver, LINTIM)["objective"] == 17.25
    write(project, "Config.cnf", "SIMPLE", "NO_HEADWAYS")
    assert read_network(Path(LINTIM)).directed_headways == ()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("is_undirected", "minutes"), [("true", 7 + 1 + 6), ("false", 20 + (60 - 41) + 5)])
def test_a_ring_is_ridden_the_shorter_way_unless_it_is_directed(project, solver, is_undirected, minutes):
    write(
        project, "Config.cnf", "maximal_waiting_time; 2", f"maximal_waiting_time; 1\nptn_is_undirected; {is_undirected}"
    )
    project.write("set/basis/Edge.giv", "1; 1; 2; 1; 5\n2; 2; 3; 1; 6\n3; 3; 4; 1; 7\n4; 4; 1; 1; 20")
    project.write("set/basis/Headway.giv", "1; 3\n2; 3\n3; 3\n4; 3")
    project.write("set/basis/OD.giv", "4; 2; 10")
    project.write("set/line-planning/Line-Concept.lin", "".join(f"1; {edge}; {edge}; 1\n" for edge in range(1, 5)))
    row = sweep.solve(solver, "set", plot="ring.svg").to_pylist()[0]
    # One way, it takes 41 minutes to come round, so the passengers wait at the terminus for the next train.
    assert row["objective"] == minutes


def test_the_athens_metro(project, data):
    description = {"lintim": str(data / "athens"), "line_concept": str(ROOT / "configs/athens/Line-Concept.lin")}
    row = solve("periodic-alns", project.write("athens.yaml", json.dumps(description)), iterations=200)
    assert (row["status"], row["stations"]) == ("ok", 51)
    assert [len(line["stations"]) for line in json.loads(row["solution"])["lines"]] == [24, 14, 17]
