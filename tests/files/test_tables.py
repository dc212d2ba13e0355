"""The shared reader of tables."""

import datetime
import gzip
import random

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sweep import InputError
from sweep.files.names import fold
from sweep.files.tables import Column, Kind, delimited, read_rows, read_table

COUNTS = {"name": Column(), "count": Column(Kind.NUMBER)}
CLEAN = "name,count\nZürich,1.5\nBern,20\n"


@pytest.fixture
def read(tmp_path):
    def values(content, column=COUNTS["count"]):
        (path := tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        table = read_table(path, COUNTS | {"count": column})
        if column.kind is Kind.TIME:
            return [row.time("count") for row in table.rows()]
        by_row = [row.number("count") for row in table.rows()]
        assert table.numbers("count").tolist() == by_row
        return by_row

    return values


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", \t"),
        "# " + CLEAN,
        "A title\n" * 30 + CLEAN,
        CLEAN.replace("Bern", '# 6" of snow\nname,count\nBern'),
        "Name;COUNT\nZürich;1,5\n;\nBern;20\n",
        "sep=;\nname;count\nZürich;1,5\nBern;20",
        'Counts, May\n\n,count (people),name,\n,"1,5",Zürich,\n,20,Bern,\n',
        'name,count,note\nZürich,1.5,"two\nlines"\nBern,20\n',
        "name,count (thousands)\nZürich,0.0015\nBern,0.02\n",
        "name,count,platform\nZürich,1.5,101\nBern,20,102\n",
    ],
)
def test_a_table_as_people_save_it(read, content):
    assert read(content) == [1.5, 20]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,count\nBern,1,5\n", r"t.csv:2: there are 3 cells"),
        ("name,count,note\nBern,1,600\n", r"t.csv:2: .*its comma has cut in two"),
        ("name,count,who\nChur,3,Ann\nBern,1,600\n", r"t.csv:3: .*its comma has cut in two"),
        ("name;count\nBern;1.234\n", r"t.csv:2: .*could mean 1234 or a fraction"),
        ("name\tcount\nChur\t2,5\nBern\t1.234\n", r"t.csv:3: .*could mean 1234 or a fraction"),
        ("name,count\nChur,25\nBern,1.600\n", r"t.csv:3: .*could mean 1600 or a fraction"),
        ("name,count\nBern\n", r"t.csv:2: count is missing"),
        ('name,count,note\nBern,1,x\nChur,2,"\nSion,3,\n', r"t.csv:3: a quote is never closed"),
        ('name,count,note\nBern,1,x\nChur,2,"\nSion,3,"\nZug,4,', r"t.csv:3: a quote is not closed until line 4"),
        ('name,count,note\nBern,1,"\n' + "Sion,3,\n" * 50_000, r"t.csv:2: .*a quote is never closed"),
        (b"PK\x03\x04....", "workbook"),
        (b"PAR1....", "Parquet file is damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip file is damaged"),
        ("", "empty"),
        ("Title\n" * 100 + CLEAN, "no header in the first 100 rows"),
        ("name,count\nBern,1\nGrand Total\n", "t.csv:3: this is a row of totals"),
        ("name,count\nZürich,1\nGenève,2\n".encode() + b"\xff", "t.csv:4: this is not utf-8"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_an_ambiguous_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_only_a_bare_hash_starts_a_comment_and_a_full_row_is_mentioned(read, caplog):
    assert read('name,count\n"# 1",5\n#2,6\n# 3,7\n') == [5, 6]
    assert "t.csv:4: rows that start with # and a space are comments" in caplog.text


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("count (s)", 90), ("count [sec]", 90), ("count_s", 90), ("Count in seconds", 90), ("count (h)", 0.025),
     ("count (min)", 1.5), ("count", "0:01:30")],
)  # fmt: skip
def test_a_duration_is_converted_from_the_unit_of_its_heading(read, heading, cell):
    assert read(f"name,{heading}\nBern,{cell}\n", Column(Kind.MINUTES)) == [1.5]


def test_a_unit_that_is_not_understood_is_never_passed_over(read, caplog):
    with pytest.raises(InputError, match="unit that is not understood"):
        read("name,count (1/10 min)\nBern,15\n", Column(Kind.MINUTES))
    assert read("name,count (ticks)\nBern,15\n", Column(Kind.MINUTES)) == [15]
    assert "count (ticks) is read in minutes" in caplog.text


def times(read, cells, heading="count"):
    return read(f"name,{heading}\n" + "".join(f"x,{cell}\n" for cell in cells.split("|")), Column(Kind.TIME))


@pytest.mark.parametrize(
    ("cells", "heading"),
    [
        ("7:45|10:00|24:15", "count"),
        ("0745|1000|2415", "count"),
        ("745|1000|2415", "count (hhmm)"),
        ("465|600|1455", "count"),
        ("7.75|10|24.250", "count [h]"),
        ("27900|36000|87300", "count (seconds after midnight)"),
        ("2024-02-29 07:45|2024-02-29T10:00:00.000|2024-03-01 00:15:00", "count"),
        ("2024-02-29T07:45+01:00|2024-02-29T10:00+01:00|2024-03-01T00:15+01:00", "count"),
    ],
)
def test_times_as_people_write_them(read, cells, heading):
    assert times(read, cells, heading) == [465, 600, 1455]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("0.291666667|0.375", "fractions of a day"),
        ("45355.29|45355.4", "numbers for dates"),
        ("25200|26100", "or seconds"),
        ("700|715|745|800", "without a colon"),
        ("7:30|8", "or hours"),
        ("0745|0780", "not a time"),
        ("2024-02-29 07:45|08:00", "other times have a date"),
        ("2024-02-30 07:45", "not a date"),
        ("2024-02-29T07:45+01:00|2024-02-29T07:45+02:00", "several zones"),
    ],
)
def test_times_that_could_mean_two_things_are_refused(read, cells, message):
    with pytest.raises(InputError, match=message):
        times(read, cells)


def test_names_differ_by_their_digits_signs_and_vowels():
    assert len({fold(name) for name in ("km 1.5", "km 15", "पुरी", "पेरा", "S1-12", "S11-2", "A", "A+", "1", "-1")}) == 10
    assert len({fold(name) for name in ("St. Gallen 1", "st gallen-1", "ST.GALLEN1")}) == 1


def test_the_cells_of_a_workbook_and_of_parquet_keep_their_meaning(tmp_path):
    columns = {"name": Column(), "count": Column(Kind.NUMBER), "at": Column(Kind.TIME)}
    book = openpyxl.Workbook()
    book.create_sheet("Empty")
    for row in (["Counts"], [], [*columns], ["A", 1.125, datetime.time(7, 5)], [7, 2, datetime.timedelta(hours=24.25)]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    spans = [datetime.timedelta(minutes=minutes) for minutes in (425, 1455)]
    pq.write_table(pa.table([["A", "7"], [1.125, 2], spans, [[1], [2]]], [*columns, "list"]), tmp_path / "t.parquet")
    for name in ("t.xlsx", "t.parquet"):
        rows = read_table(tmp_path / name, columns).rows()
        assert [(row.text("name"), row.number("count"), row.time("at")) for row in rows] == [
            ("A", 1.125, 425),
            ("7", 2, 1455),
        ]
    book.active["B5"] = "=1+1"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="xlsx:5: the formula in B5 has no stored result"):
        read_table(tmp_path / "t.xlsx", columns)
    book["Empty"].append(["now", "filled"])
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="several sheets: Sheet, Empty"):
        read_table(tmp_path / "t.xlsx", columns)


def test_the_fast_reader_of_large_files_agrees_with_the_plain_one(tmp_path, monkeypatch):
    rng = random.Random(0)
    usual = ["a", " b ", "", '"c,d"', '"e""f"', "é", '"g" ', 'h"i', "NA", "1.0"]
    odd = ["x,y", ' "j,k"', '"l\nm"', "\n", "\n# note"]
    cells = (rng.choice(odd if rng.random() < 0.001 else usual) for _ in range(40_000))
    (path := tmp_path / "t.csv").write_text("".join(",".join(row) + "\r\n" for row in zip(*[cells] * 4, strict=True)))
    plain = read_rows(path)
    monkeypatch.setattr("sweep.files.text._PIECE_BYTES", 997)
    monkeypatch.setattr(delimited, "_HEAD_CHARACTERS", 100)
    blocks, even_block = [], delimited._even_block
    monkeypatch.setattr(delimited, "_even_block", lambda *given: blocks.append(even_block(*given)) or blocks[-1])
    assert read_rows(path) == plain
    assert 0 < blocks.count(None) < len(blocks) / 2
