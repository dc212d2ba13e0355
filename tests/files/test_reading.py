import pytest

from sweep import InputError
from sweep.files.document import Document
from sweep.files.numbers import format_time, parse_number, parse_time
from sweep.files.text import read_text


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "12": 12,
        "010": 10,
        "1e-3": 0.001,
        "10_000": 10_000,
        "10k": 10_000,
        "1.4M": 1_400_000,
        "0,9": 0.9,
        "0,125": 0.125,
        "1 234,5": 1234.5,
        "1,234,567": 1_234_567,
        "1.234,5": 1234.5,
        "5.0": 5,
        "−2": -2,
        "1.250": 1.25,
    }.items(),
)
def test_numbers_mean_what_was_meant(text, value):
    assert (parse_number(text), type(parse_number(text))) == (value, type(value))


@pytest.mark.parametrize("text", ["1,000", "nan", "inf", "1e999", "ten", "", "1,2,3"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(ValueError, match="Write"):
        parse_number(text)


def test_clock_times():
    assert [parse_time(text) for text in ("7:05", "07:05:30", "7:05 PM", "12:10 am", "25:00", "90")] == [
        425,
        425.5,
        1145,
        10,
        1500,
        90,
    ]
    assert format_time(425.5) == "07:05:30"
    with pytest.raises(ValueError, match="colon"):
        parse_time("7.05")


def test_a_gbk_apostrophe_is_read_and_mentioned(tmp_path, caplog):
    (path := tmp_path / "t.csv").write_bytes(b"Xisi\nPing\xa1\xafan Li")
    assert read_text(path) == "Xisi\nPing’an Li"
    assert "t.csv:2: not UTF-8, so read as gbk" in caplog.text


def test_yaml_merges_and_keeps_text(tmp_path):
    (path := tmp_path / "d.yaml").write_text("a: &a {x: no, y: 07:00}\nb: {<<: *a, y: ~}\n")
    assert Document.read(path).data == {"a": {"x": "no", "y": "07:00"}, "b": {"x": "no", "y": None}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2", r"d.yaml:2: a is given twice \(also at .*d.yaml:1"),
        ("a:\n\tb: 1", "d.yaml:2: .*not tabs"),
        ("a: [*.csv]", "d.yaml:1: .*quotes"),
        ("a: &a [*a]", "inside itself"),
        ("a: " + "[" * 5000, "nested"),
        ("- a", "no settings"),
    ],
)
def test_bad_yaml(tmp_path, text, message):
    (path := tmp_path / "d.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Document.read(path)
