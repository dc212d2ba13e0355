import csv
import re
from pathlib import Path

import pytest

import sweep
from solvers.yard.arrays.makeup import NoMakeUp, first_make_up
from solvers.yard.arrays.model import Model
from solvers.yard.problem.files import read_yard
from solvers.yard.problem.generate import generate_yard
from solvers.yard.problem.instance import attributes
from sweep import InputError
from tests.project import solve

NAME = "CY-3"
FILES = {
    "trains": f"Trains/trains{NAME}.csv",
    "blocks": f"Blocks/blocks{NAME}.csv",
    "requests": f"ListsOfRequests/opList{NAME}.txt",
    "resources": f"Resources/resources{NAME}.csv",
    "transitions": "transitionTimes.csv",
}


@pytest.fixture
def trains(project):
    return Path(sweep.generate("yard", NAME)["path"][0].as_py())


def edit(file, pattern, replacement):
    path = Path(FILES[file])
    text, count = re.subn(pattern, replacement, path.read_text(), count=1, flags=re.DOTALL)
    assert count
    path.write_text(text)


def test_written_files_read_back_also_after_a_spreadsheet(trains):
    assert read_yard(trains) == generate_yard(NAME)
    for path in map(Path, FILES.values()):
        text = "Yard data\n\n" + path.read_text().replace(",", ";").upper()
        path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert read_yard(trains) == generate_yard(NAME)


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize("share", [0, 0.3, 0.45])
def test_a_truncated_file_is_named(trains, file, share):
    path = Path(FILES[file])
    text = path.read_text()
    path.write_text(text[: int(len(text) * share)])
    with pytest.raises(InputError, match=f"{path.name}.*(cut short|Use|Correct)"):
        read_yard(trains)


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        ("trains", r"\n1,", "\n0,", r"trainsCY-3.csv:3: the id 0 is already used on line 2"),
        (
            "trains",
            r"\n0,1,40,\d+",
            "\n0,1,40,1",
            r"opListCY-3.txt:1: ARR is at \d+, but .*trainsCY-3.csv:2 says 1",
        ),
        ("blocks", r"\n(\d),0,", r"\n\1,4,", r"blocksCY-3.csv:2: 4 is not an inbound train"),
        ("blocks", r"\n(\d),0,\d", r"\n\1,0,many", r"blocksCY-3.csv:2: nb rc is 'many'"),
        (
            "requests",
            "uncoupling",
            "uncupling",
            r"opListCY-3.txt:2: uncupling is not a skill. Did you mean uncoupling",
        ),
        ("requests", r"lb +1410", "lb 0", r"opListCY-3.txt:2: .*UNC of train 0 cannot start"),
        ("requests", "receiving_track", "hump", r"opListCY-3.txt:3: train 0 needs receiving_track in HUM"),
        ("requests", r"HUM duration   15", "HUM duration 16", r"opListCY-3.txt:4: .*differ in duration"),
        ("resources", r"\n0,0,0", "\n0,2,0", r"resourcesCY-3.csv:2: resource 0 is a track"),
        ("transitions", r"\nUNC,5,", "\nUNC,500,", r"transitionTimes.csv: .*500 minutes from UNC to UNC"),
    ],
)
def test_an_inconsistent_instance(trains, file, pattern, replacement, message):
    edit(file, pattern, replacement)
    with pytest.raises(InputError, match=message):
        read_yard(trains)


def test_a_column_of_notes_is_not_taken_for_skills(trains):
    path = Path(FILES["resources"])
    header, *rows = (line.split(",", 2) for line in path.read_text().splitlines())
    path.write_text("\n".join([",".join([*header, "note"]), *(f'{a},{b},"{c}",checked' for a, b, c in rows)]))
    assert read_yard(trains) == generate_yard(NAME)


def test_a_missing_file(trains):
    Path(FILES["blocks"]).unlink()
    with pytest.raises(InputError, match=r"blocksCY-3.csv belongs to this instance, but is missing. Put it in Blocks"):
        read_yard(trains)


def test_infeasibility_names_the_destination(trains, project):
    edit("blocks", r"\n\d,0,\d", "\n2,0,39")
    edit("blocks", r"\n\d,1,\d", "\n2,1,39")
    assert "destination 2" in project.invoke("solve", "yard", trains, code=1)
    assert solve("yard-exact", trains)["status"] == "infeasible"


def test_packing_is_decided_exactly(trains):
    def status(sizes):
        rows = [f"1,{i % 3},{cars}" for i, cars in enumerate(sizes)]
        Path(FILES["blocks"]).write_text("\n".join(["dest,inb train,nb rc", *rows]))
        return solve("yard", trains, iterations=10)["status"]

    # Two trains of 40 leave for destination 1.
    assert status([25, 25, 25]) == "infeasible"
    assert status([15, 16, 24, 25]) == status([25, 24, 16, 15]) == status([15, 24, 25, 16]) == "ok"


def test_the_generator_follows_its_factors():
    found = attributes(generate_yard("CY-20-dest5-complex100-fill50-skills2-size1-staff5-locos4"))
    assert found == {
        "trains": 20,
        "blocks": 80,
        "requests": 320,
        "resources": 43,
        "destinations": 5,
        "complex_share": 1,
        "capacity_ratio": 0.5,
        "multi_skilling": 2,
        "receiving_tracks": 2,
        "staff": 20,
        "locomotives": 8,
    }


@pytest.mark.slow
def test_all_702_published_instances(data):
    paths = list(data.glob("yard/Instances*/Trains/*.csv"))
    infeasible, factors = [], set()
    for path in paths:
        yard, number = read_yard(path), int(path.stem[6:])
        if number < 500:
            names = (
                "trains",
                "destinations",
                "complex_share",
                "capacity_ratio",
                "multi_skilling",
                "receiving_tracks",
            )
            factors.add(tuple(attributes(yard)[name] for name in names))
        try:
            first_make_up(Model(yard))
        except NoMakeUp:
            infeasible.append(number)
    assert len(paths) == 702
    assert sorted(number for number in infeasible if number < 500) == [51, 144, 159, 161, 212, 270]
    assert len(infeasible) == 6 + 53
    assert len(factors) >= 480  # I1 is a full factorial of 486


@pytest.mark.slow
def test_a_sample_of_the_proven_optima(data):
    rows = [
        row for row in csv.DictReader((data / "yard-optima.csv").read_text().splitlines()) if row["status"] == "optimal"
    ]
    for row in rows[::10]:
        (path,) = data.glob(f"yard/*/Trains/trains{row['instance']}.csv")
        assert solve("yard", path, iterations=30_000)["objective"] == int(row["best"]), path.name
