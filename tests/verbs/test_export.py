import csv
from pathlib import Path

import pyarrow.parquet as pq

import sweep


def test_csv_keeps_text_from_becoming_a_formula(project):
    project.run("params: {label: '=1+1'}")
    sweep.export("c", out="runs.csv")
    sweep.export("c", out="runs.parquet")
    assert next(csv.DictReader(Path("runs.csv").read_text().splitlines()))["label"] == "'=1+1"
    assert pq.read_table("runs.parquet")["label"].to_pylist() == ["=1+1"] * 2
