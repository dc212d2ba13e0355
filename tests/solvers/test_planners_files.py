"""Demand and timetables in the forms that planners have, for the problems that share the readers."""

import csv
import datetime
import gzip
import io
import logging
import random
import shutil
import unicodedata
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml

import sweep
from solvers.line.problem.files import read_line
from solvers.paths.problem.files import read_requests
from solvers.periodic.problem.files import read_network
from solvers.tram.problem.files import read_tramway
from sweep import InputError
from sweep.api.hashing import hash_content
from tests.project import ROOT

LINE = "stations: [A, B, C]\nrun: 2\ntrains: 2\nheadway: 2\ndemand_interval: 15\n"
CLEAN = "origin,destination,time,passengers\nA,C,07:00,10\nB,C,07:00,4\nA,B,07:15,20\n"


def line_of(project, demand, options="", description=LINE):
    project.write("d.csv", demand)
    return read_line(project.write("line.yaml", f"{description}demand: {{file: d.csv, {options}}}"))


@pytest.mark.parametrize(
    ("demand", "options"),
    [
        (CLEAN.replace("destination", "to_station"), ""),
        (CLEAN.replace("origin,destination", "Entry Station,Ziel"), ""),
        (CLEAN.replace("origin,destination", "x,origin"), "columns: {origin: X, destination: origin}"),
        (CLEAN.replace("07:00", "25200").replace("07:15", "26100"), "units: {time: s}"),
        (CLEAN.replace(",07", ",2024-03-04 07"), ""),
        (CLEAN.replace(",07", ",2024-03-04T07") + "A,C,2024-03-05T07:00,99\n", "date: 2024-03-04"),
        ("day," + CLEAN.replace("\n", "\nMon,")[:-4] + "Tue,A,C,07:00,99\n", "where: {Day: mon}"),
        (CLEAN + "A,Elsewhere,05:00,7\n", "other_stations: leave-out"),
        (CLEAN.replace("time", "Time (hrs)").replace("07:", "07"), ""),
        (
            CLEAN.replace("07:00", "25200").replace("07:15", "26100").replace("time", "SECONDS"),
            "columns: {time: seconds}",
        ),
        (
            "date,"
            + CLEAN.replace("\n", "\n2024-03-04,").replace(",07", ",1899-12-30 07")
            + "A,C,1899-12-30 07:00,0\n2024-03-05,A,C,1899-12-30 07:00,9",
            "date: 2024-03-04",
        ),
        ("Alighting \\ Boarding,time,A,B\nC,7:00,10,4\nB,7:15,20,\n", ""),
        (",,Origin\n,time,A,B\nC,7:00,10,4\nB,7:15,20,\n", ""),
        ("from,to,07:00,07:15\nA,C,10,\nB,C,4,-\nA,B,0,20\n", ""),
        ("Trips\n,time,A,B,C\nA,7:00,,,10\nB,7:00,,,4\nA,7:15,,20,\n", ""),
        ("to \\ from,time,A,B,Total\nC,7:00,10,4,14\nB,7:15,20,,20\n", "ignore: Total"),
    ],
)
def test_the_same_demand_in_other_forms(project, demand, options):
    assert hash_content(line_of(project, demand, options)) == hash_content(line_of(project, CLEAN))


@pytest.mark.parametrize(
    ("demand", "options", "message"),
    [
        (CLEAN.replace("destination", "bound_for"), "", "the column bound_for holds stations"),
        (CLEAN.replace("07:00", "7").replace("07:15", "8"), "", "d.csv:4: time is 8.*suggests hours"),
        (CLEAN.replace(",07", ",2024-03-04 07") + "A,C,2024-03-05 07:00,9\n", "", "d.csv:5: .*several days"),
        ("date," + CLEAN.replace("\n", "\n2024-03-04,") + "A,C,7:00,9\n2024-03-05,A,C,7:00,9", "", "several days"),
        (CLEAN.replace(",07", ",2024-03-04 07"), "date: 2024-03-05", "which no row has"),
        (CLEAN, "date: 2024-03-05", "has no dates"),
        (CLEAN, "columns: {time: Stunde}", "demand.columns.time names the heading Stunde"),
        (CLEAN, "where: {origin: Z}", "which no row has"),
        (CLEAN + "A,Elsewhere,07:00,7\n", "", "d.csv:5: .*other_stations: leave-out"),
        (CLEAN + "Total,C,07:00,7\n", "other_stations: leave-out", "row of totals"),
        (CLEAN + "#A,C,07:00,7\n", "", "could be a comment"),
        ("from,07:00,07:15,Total\nA,1,2,3\n", "", "column 4 is headed Total"),
        ("Fecha,from,time,pax\n4/3/2024,A,7:00,1\n5/3/2024,A,7:00,1", "", "Fecha has several days"),
        ("from,hour,min,pax\nA,7,15,1", "", "the column min seems to be a part of time"),
        ("from,time,half,pax\nA,5:45,PM,1", "", "the column half seems to be a part of time"),
        ("from,hour,pax\nA,700,1", "", "too many hours"),
        ("from,hour,pax\nA,0.291667,1", "", "fraction of a day"),
        ("from,time,pax\nA,0,1\nA,85500,1", "", "or seconds"),
        ("from,07:00,07:15\nA,1,2\nfrom,07:00,07:15\nA,3,4\n", "", "A also has line 2"),
        ("from,A,B,C\nA,0,2,3\n", "", "does not say when"),
    ],
)
def test_demand_that_is_unclear_is_refused(project, demand, options, message):
    with pytest.raises(InputError, match=message):
        line_of(project, demand, options)


def test_without_a_list_the_stations_are_those_of_the_file_and_no_others(project):
    description = LINE.partition("\n")[2]
    demand = "station,time,passengers\nkm 1.5,7:00,1\nkm 15,7:00,2\nEnd,7:00,0\n"
    assert line_of(project, demand, "", description).stations == ("km 1.5", "km 15", "End")
    with pytest.raises(InputError, match="csv:5: this is a row of totals"):
        line_of(project, demand + "Total,7:00,3", "", description)


def test_a_day_runs_on_after_midnight_as_far_as_the_line_does(project, caplog):
    rows = ("04 00:10,1", "04 23:50,2", "05 00:10,4", "05 02:00,8")
    demand = "origin,time,passengers\n" + "".join(f"A,2024-03-{row}\n" for row in rows)
    line = line_of(project, demand, "date: 2024-03-04", LINE + "start: 23:00\nend: 1:00\n")
    assert line.demand.sum() == pytest.approx(6)
    assert "9 passengers are left out: 8 travel on other days; 1 come outside the horizon" in caplog.text
    line_of(project, "origin,time,passengers\nA,23:45,1\nA,00:15,1")
    assert "If it is after midnight, write 24:15" in caplog.text


def test_solve_and_a_dry_run_say_what_was_read(project, caplog):
    line_of(project, CLEAN.replace("passengers", "passengers,weather").replace("10", "10,wet"))
    said = "3 stations from A to C, and 34 passengers from 07:00 to 07:34. Columns not used in d.csv: weather."
    caplog.set_level(logging.INFO, "sweep")
    sweep.run({"name": "c", "solver": "line", "instances": "line.yaml"}, dry_run=True)
    assert said in caplog.text
    assert said in project.invoke("solve", "line-regular", "line.yaml")


def edited_example(project, name, file, old, new):
    folder = Path(shutil.copytree(ROOT / "configs" / name, project.folder / name, dirs_exist_ok=True))
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    return next(folder.glob("*.yaml"))


def test_an_optional_column_under_another_name_is_read_or_mentioned(project, caplog):
    clean = hash_content(read_requests(ROOT / "configs/own-paths/paths.yaml"))
    for file, old, new in (("journeys.csv", "mandatory", "required"), ("calls.csv", ",arrival", ",Arrival Time")):
        assert hash_content(read_requests(edited_example(project, "own-paths", file, old, new))) == clean
    assert not caplog.text
    read_requests(edited_example(project, "own-paths", "journeys.csv", "mandatory", "firm"))
    assert "not used: firm. If one of these columns means mandatory" in caplog.text


def test_a_network_takes_seconds_and_a_matrix(project):
    project.write("calls.csv", "line,station,run (s),min_dwell\nL,A,\nL,B,90,0.5\nL,C,120")
    project.write("od.csv", ",A,B,C\nA,,5,6\nC,7,0,-")
    text = "headway: 3\ntransfer: 4\ndwell: 1\nstations: [A, B, C]\nlines: [L]\ncalls: calls.csv\ndemand: od.csv"
    network = read_network(project.write("net.yaml", text))
    assert [(call.run, call.least_dwell) for call in network.lines[0].calls] == [(0, 2), (3, 1), (4, 2)]
    assert network.demand.tolist() == [[0, 5, 6], [0, 0, 0], [7, 0, 0]]


def test_calls_that_are_numbered_out_of_order_and_containers_of_another_day_are_refused(project):
    project.write("calls.csv", "line,stop_sequence,station,run\nL,1,A,\nL,3,C,2\nL,2,B,2")
    text = "headway: 3\ntransfer: 4\ndwell: 1\nstations: [A, B, C]\nlines: [L]\ncalls: calls.csv\ndemand: od.csv"
    with pytest.raises(InputError, match="csv:4: stop_sequence goes back to 2"):
        read_network(project.write("net.yaml", text))
    project.write("d.csv", CLEAN.replace(",07", ",2024-03-04 07"))
    project.write("c.csv", "origin,destination,release,due\nA,B,2024-03-09 07:00,2024-03-09 07:30")
    text = "stations: [A, B, C]\nrun: 2\ndwell: 1\ndepot: 1\nheadway: 3\nservices: 2\nstart: 7:00\nend: 8:00\n"
    with pytest.raises(InputError, match="outside the line's start and end"):
        read_tramway(
            project.write("t.yaml", text + "capacity: 50\nfreight_capacity: 20\ndemand: d.csv\ncontainers: c.csv")
        )


def test_a_metros_published_file_is_the_instance_that_was_cut_from_it(project, data, caplog):
    folder = data / "bengaluru"
    description = yaml.load((folder / "purple.yaml").read_text(), yaml.BaseLoader)
    description["demand"] = {
        "file": str(folder / "stationpair-hourly.parquet"),
        "date": "2025-08-06",
        "other_stations": "leave-out",
    }
    whole = read_line(project.write("whole.yaml", yaml.safe_dump(description)))
    assert "travel on other days" in caplog.text and "use other stations" in caplog.text
    assert hash_content(whole) == hash_content(read_line(folder / "purple.yaml"))


STATIONS = ["Süd", "km 1.5", "km 15", "St. Mary's, East", "पुरी", "North Gate"]
HEADINGS = [
    ["origin", "From", "from_station", "Origin Station", "Entry", "Woher"],
    ["destination", "To", "to_station", "DestinationStop", "Exit", "Wohin"],
    ["time", "Time", "Timestamp", "arrival time"],
    ["passengers", "Count", "Pax", "Number of passengers", "Trips"],
]
TIMES = [
    lambda minute: f"{minute // 60}:{minute % 60:02d}",
    lambda minute: f"{minute // 60:02d}:{minute % 60:02d}:00",
    lambda minute: f"{minute // 60:02d}{minute % 60:02d}",
    lambda minute: f"{minute // 60}{minute % 60:02d}",
    lambda minute: f"{minute // 60}.{minute % 60:02d}",
    lambda minute: f"{(minute // 60 - 1) % 12 + 1}:{minute % 60:02d} {'PM' if minute >= 720 else 'AM'}",
    lambda minute: f"2024-03-04T{minute // 60:02d}:{minute % 60:02d}:00",
    lambda minute: datetime.time(minute // 60, minute % 60),
    lambda minute: datetime.datetime(2024, 3, 4, minute // 60, minute % 60),
    lambda minute: minute,
    lambda minute: minute * 60,
    lambda minute: minute / 1440,
]
NUMBERS = [int, float, "{:,}".format, lambda count: f"{count:,}".replace(",", "."), lambda count: f"{count},0"]
NAMES = [str, str.upper, " {} ".format, lambda name: unicodedata.normalize("NFD", name)]


def respelt(rows, rng):
    """The rows with a header, as one planner might write them."""
    time, number, name = rng.choice(TIMES), rng.choice(NUMBERS), rng.choice(NAMES)
    table = [[name(origin), name(to), time(minute), number(count)] for origin, to, minute, count in rows]
    table = [[rng.choice(headings) for headings in HEADINGS], *rng.sample(table, len(table))]
    order = rng.sample(range(4), 4)
    table = [[row[position] for position in order] for row in table]
    if rng.random() < 0.4:
        notes = ["counted", "", "wet, windy", '"', 'a 6" step']
        table = [[*table[0], "note"], *([*row, rng.choice(notes)] for row in table[1:])]
    return table


def save(table, path, rng):
    kind = rng.choice(["csv", "csv", "typed", "gzip", "xlsx", "parquet"])
    if kind == "parquet":
        pq.write_table(pa.table(list(map(list, zip(*table[1:], strict=True))), table[0]), path)
        return
    table = [["Counts"], []] * rng.randrange(2) + table + [["Total", "", "", 99]] * (rng.random() < 0.1)
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        book.save(path)
        return
    separator, text = rng.choice(",;\t"), io.StringIO()
    if kind == "typed":  # with no quotes
        text.writelines(separator.join(map(str, row)) + "\n" for row in table)
    else:
        csv.writer(text, delimiter=separator, quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])).writerows(table)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    path.write_bytes(gzip.compress(content) if kind == "gzip" else content)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("read", "keys"),
    [
        (read_line, {"trains": 3}),
        (read_tramway, {"dwell": [0.5, 1], "services": 3, "capacity": 50, "start": "6:00", "end": "15:00"}),
    ],
)
def test_any_spelling_gives_the_same_instance_or_a_refusal(project, read, keys):
    description = {"stations": STATIONS, "run": 2, "headway": 2, "demand": "demand", **keys}
    path = project.write("instance.yaml", yaml.safe_dump(description))
    accepted = 0
    for seed in range(200):
        rng = random.Random(seed)
        rows = [
            (*sorted(rng.sample(STATIONS, 2), key=STATIONS.index), minute, rng.choice([7, 40, 350, 1600, 2345]))
            for minute in rng.sample(range(6 * 60, 14 * 60), 12)
        ]
        with Path("demand").open("w", encoding="utf-8") as file:
            csv.writer(file).writerows(
                [[names[0] for names in HEADINGS], *((a, b, TIMES[0](t), n) for a, b, t, n in rows)]
            )
        clean = hash_content(read(path))
        save(respelt(rows, rng), Path("demand"), rng)
        try:
            assert hash_content(read(path)) == clean, f"seed {seed}"
            accepted += 1
        except InputError:
            pass
    assert accepted > 25
