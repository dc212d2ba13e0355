"""Reading large files, and refusing large campaigns. Each is a whole command, start-up included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measuring import Bench, main, show

_LINE = "stations: [Harbour, Airport]\nrun: 2\ntrains: 2\nheadway: 2\ndemand: demand.csv"
_ROWS = 8_500_000


def _measured(folder: Path, *arguments: str) -> dict[str, Any]:
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    return {"seconds": f"{seconds:.1f}", "MB": usage.ru_maxrss // 1024, "exit": os.waitstatus_to_exitcode(status)}


def _dry_run(folder: Path, config: str) -> dict[str, Any]:
    (folder / "campaign.yaml").write_text(config)
    return _measured(folder, "-m", "sweep", "run", "campaign.yaml", "--dry-run")


def large(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "line.yaml").write_text(_LINE)
        with (folder / "demand.csv").open("w") as file:
            file.write("origin,destination,time,passengers\n")
            file.writelines(f"Harbour,Airport,{10 + row % 13}:{row % 60:02d},{row % 7}\n" for row in range(_ROWS))
        rows = [
            {"reader": "railsweep"} | _dry_run(folder, "solver: line\ninstances: line.yaml"),
            {"reader": "pandas.read_csv"} | _measured(folder, "-c", "import pandas; pandas.read_csv('demand.csv')"),
        ]
    show(f"A demand file of {_ROWS:,} rows and 204 MB", rows)


def bengaluru(bench: Bench) -> None:
    data = bench.data / "bengaluru"
    description = yaml.load((data / "purple.yaml").read_text(), yaml.BaseLoader)
    published = str(data.resolve() / "stationpair-hourly.parquet")
    description["demand"] = {"file": published, "date": "2025-08-06", "other_stations": "leave-out"}
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "line.yaml").write_text(yaml.safe_dump(description))
        show("One line and day of the metro's file", [_dry_run(Path(name), "solver: line\ninstances: line.yaml")])


def refusals(bench: Bench) -> None:
    configs = {
        "grid": "instances: TT-3-200-1-5\ngrid: {iterations: {from: 1, to: 1M}, reheatings: {from: 1, to: 1M}}",
        "runs": "instances: ['TT-3-200-1-5-s{1..100000}']\nseeds: 1000",
    }
    with tempfile.TemporaryDirectory() as name:
        rows = [{"too large": key} | _dry_run(Path(name), f"solver: line\n{text}") for key, text in configs.items()]
    show("Refusing a campaign", rows)


if __name__ == "__main__":
    main(large, bengaluru, refusals)
