import pytest

from sweep import InputError
from sweep.campaign.config.reading import read_config
from sweep.campaign.plan import make_plan

SOLVER = """
from sweep import solver

@solver(load=lambda path: path.read_text(), generate=str)
def f(instance, seed):
    return 1
"""


@pytest.fixture
def known(project):
    project.write("s.py", SOLVER)

    def read(rows, instances):
        project.write("best.csv", "instance,best\n" + rows.replace(" ", "\n"))
        for name in (name for name in instances.split() if "." in name):
            (project.folder / name).parent.mkdir(exist_ok=True, parents=True)
            project.write(name, name)
        config = {"name": "c", "solver": "s.py:f", "instances": instances.split()}
        return make_plan(read_config(config | {"compare": {"best_known": "best.csv"}})).best_known

    return read


@pytest.mark.parametrize(
    ("rows", "instances", "values"),
    [
        ("I1/a.txt,1 I2/a.txt,2", "I1/a.txt", {"a": 1}),
        ("I1\\a,1 i2/A.TXT,2", "data/I1/a.txt data/I2/a.txt", {"I1/a.txt": 1, "I2/a.txt": 2}),
        ("a,1 a.2,2", "a.txt", {"a": 1}),
        ("a,1 a.2,2", "a", {"a": 1}),
        ("a,1 a.b,2", "a.txt a.b.txt", {"a": 1, "a.b": 2}),
        ("a.x,1 a.y,2", "a.x", {"a": 1}),
        ("a,1", "a.cnf.gz", {"a.cnf": 1}),
        ("a,1 a.txt,1", "a.txt", {"a": 1}),
        ("a,1 b, c,- d,N/A e,soon", "a b c d", {"a": 1}),
        ("1,5 i2,6 2,7", "i01 i2", {"i01": 5, "i2": 6}),
    ],
)
def test_rows_match_by_path(known, rows, instances, values):
    assert known(rows, instances) == values


@pytest.mark.parametrize(
    ("rows", "instances", "message"),
    [
        ("a,1 a.txt,2", "a.txt", "best.csv:3: a has another value on line 2"),
        ("a,1", "I1/a.txt I2/a.txt", "best.csv:2: a fits both I1/a.txt and I2/a.txt"),
        ("I2/a.txt,2", "I1/a.txt", "has none of these instances"),
        ("a,soon", "a.txt", "best.csv:2: best is 'soon'"),
    ],
)
def test_a_doubtful_match_is_refused(known, rows, instances, message):
    with pytest.raises(InputError, match=message):
        known(rows, instances)


def test_the_row_of_a_file_outside_the_campaign_fits_no_namesake(known, project):
    project.write("a.txt", "another")
    assert known("a.txt,1 sub/a.txt,2", "sub/a.txt") == {"a": 2}
