"""What a program printed is read right, or its run fails and quotes the line."""

import math

import pytest

from sweep.programs.calling import ProgramFailed, call
from sweep.programs.description import Description
from sweep.programs.output.outcome import read_outcome

EARLIER = '{"objective": 200}\n'


def read(output, objective=None, **keys):
    return read_outcome(Description(command=["x"], objective=objective, **keys), output, None, 1.0)


@pytest.mark.parametrize(
    "last",
    [
        *(f'{{"objective": 100, "gap": {gap}}}' for gap in ("inf", "-inf", "-nan", "nan(ind)", "1.#INF00", "INF")),
        '{"objective": 100, "note": "inf, nan"}',
        '{"objective": 100, "status": "OPTIMAL"}\n{"seconds": 3}\n{1, 2}\nbye',
        '{"objective": 100}\n{"status": "Done"}',
        '{\n "objective": 100,\n "history": [\n  {"objective": 150}\n ]\n}',
    ],
)
def test_the_last_object_is_the_answer(last):
    assert read(EARLIER + last).objective == 100


@pytest.mark.parametrize(
    "last",
    [
        '{"objective": 100,}',
        '{"objective": 1,5}',
        "{'objective': 100}",
        "{objective: 100}",
        '{"objec',
        '{"objective": null}',
        '....{"objective": 100}',
        '{"objective": 150}{"objective": 100}',
        '{"objective": 0, "status": "MODEL_INVALID"}',
        '{"objective": 0, "status": 3}',
        '{"status": "error"}',
        '{"error": "boom"}',
        '{"objective": 5, "Status": "lost"}',
    ],
)
def test_a_last_line_in_doubt_is_quoted_and_no_earlier_one_is_taken(last):
    with pytest.raises(ProgramFailed) as failure:
        read(EARLIER + last + "\n")
    assert last in str(failure.value)


@pytest.mark.parametrize(("status", "expected"), [("INFEASIBLE", "infeasible"), ("TimeOut", "timeout"), ("Ok", "ok")])
def test_a_status_is_read_in_any_case(status, expected):
    assert read(f'{{"status": "{status}", "objective": 0}}').status == expected
    assert read(f'{{"a": {{"status": "{status}", "cost": 0}}}}', {"json": "a.cost"}).status == expected


@pytest.mark.parametrize(
    ("pattern", "line"),
    [
        ("Cost: ([0-9.]+)", "Cost: 1.4e+06"),
        (r"Cost: (\d+)", "Cost: 12.5"),
        (r"Cost: (\d+)", "Cost: 1,234"),
        (r"Cost.*(\d+)", "Cost: 125"),
        (r"Cost\D*(\d+)", "Cost: -12"),
        (r"(\d+)$", "Cost: 1.4e+06"),
        (r"Cost: (\d+)", "Cost: -12"),
        (r"Cost: ([\d.]+)", "Cost: inf"),
        (r"Cost: (\d+)", "Cost: none"),
        (r"Cost: (\d*)", "Cost: "),
        (r"^Cost: (\S+)$", "Cost: 4 optimal"),
        (r"^Cost: (\S+)$", "....Cost: 4"),
        (r"Cost: +(\S+)", "Cost:100040"),
        (r"Cost: +(\S+)", "Cost:"),
        (r"Cost: ([0-9.]+)", "Cost: −4"),
        (r"(\d+)$", "-nan"),
    ],
)
def test_a_pattern_that_misses_the_number_fails_the_run(pattern, line):
    with pytest.raises(ProgramFailed, match=f"“{line.strip().replace('+', '.')}”"):
        read(f"Cost: 7\n{line}\n", {"pattern": pattern})


@pytest.mark.parametrize(
    ("pattern", "output", "expected"),
    [
        (r"Cost: (\d+)", "Cost: 12. Bye", 12),
        (r"^(\d+),", "12,345", 12),
        (r"cost (\d+)", "cost 12\ncost function evaluations: 9", 12),
        (r"(?i)(?:best|[(]final[)]) (?P<v>\d+)s", "(Final) 12s", 12),
        (r"run-(\d+)", "run-12", 12),
        (r"Cost: (\S+)", "Cost: -nan(ind)", math.nan),
    ],
)
def test_a_pattern_that_takes_the_number_is_left_alone(pattern, output, expected):
    assert read(output, {"pattern": pattern}).objective == pytest.approx(expected, nan_ok=True)


def test_a_carriage_return_starts_a_line(tmp_path):
    followed = []
    _, output = call(["printf", r"Best: 3\rBest: 2\r\nBest: 1\r"], tmp_path, followed.append)
    assert read(output, {"pattern": r"^Best: (\d+)$"}).objective == 1
    assert "".join(followed) == output


def test_a_trace_may_be_of_objects():
    found = read('{"objective": 5, "trace": [{"iteration": 1, "seconds": 0.1, "best": 9}, [2, 0.2, 5, 6]]}')
    assert found.trace == [(1, 0.1, 9, None), (2, 0.2, 5, 6)]
    with pytest.raises(ProgramFailed, match="Print a list of"):
        read('{"objective": 5, "trace": [{"step": 1}]}')


@pytest.mark.parametrize("printed", ["2147483647", "2.14748e+09"])
def test_the_largest_integer_is_no_objective(printed):
    with pytest.raises(ProgramFailed, match="stands for no solution"):
        read(f"Best: {printed}", {"pattern": r"Best: (\S+)"})
