"""A network in LinTim's files: stops, edges, headways, demand, the line concept and the configuration."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from solvers.describing import ROUNDING, Names
from solvers.periodic.consistency import DEMAND, MOST_STATIONS, check_route, check_size, fill_demand
from solvers.periodic.giv import read_columns
from solvers.periodic.instance import Call, Line, Network, Segment, Station, ends_of
from sweep.api import InputError
from sweep.api.reading.tables import Column, Row

SUFFIXES = (".cnf", ".giv", ".lin")
_DEFAULTS = {
    "period_length": 60,
    "time_units_per_minute": 1,
    "ean_default_minimal_waiting_time": 1,
    "ean_default_maximal_waiting_time": 3,
    "ean_default_minimal_change_time": 3,
}
_SYMMETRY_MINUTES = 1.5


def _find(folder: Path, name: str) -> Path | None:
    """In the folder, or where a whole dataset keeps it."""
    homes = (folder, *(root / part for root in (folder, folder.parent) for part in ("basis", "line-planning")))
    files = (file for home in homes if home.is_dir() for file in sorted(home.iterdir()))
    return next((file for file in files if file.name.casefold() == name.casefold()), None)


def _needed(folder: Path, name: str) -> Path:
    if not (path := _find(folder, name)):
        cure = "Put it there" + (", or name it as line_concept in a YAML file." if name.endswith(".lin") else ".")
        raise InputError(f"{folder}: there is no {name} in this LinTim folder. {cure}")
    return path


def _rows(path: Path, *columns: str) -> list[Row]:
    return read_columns(path, dict.fromkeys(columns, Column())).rows()


def _settings(path: Path, seen: set[Path]) -> dict[str, Row]:
    """A file that is included but absent, as the global one often is, leaves LinTim's defaults."""
    found = dict[str, Row]()
    seen.add(path.resolve())
    for row in _rows(path, "setting", "value"):
        name = row.text("setting").casefold()
        if not row.has("value") and ("=" in name or ":" in name or len(name.split()) > 1):
            raise row.error(
                "this line has no semicolon. Write a setting as `period_length; 60`, or start a comment with #."
            )
        if name in ("include", "include_if_exists"):
            other = path.parent / row.text("value")
            if other.is_file() and other.stat().st_size and other.resolve() not in seen:
                found |= _settings(other, seen)
        else:
            found[name] = replace(row, columns={name: 1})
    return found


def _by_id(rows: Sequence[Row], column: str) -> dict[int, Row]:
    found = dict[int, Row]()
    for row in rows:
        if found.setdefault(row.integer(column), row) is not row:
            raise row.error(f"{column} {row.text(column)} is listed twice. Remove one.")
    return found


def read_lintim(folder: Path, line_concept: Path | None, symmetry_minutes: float | None = None) -> Network:
    given = _settings(config, set()) if (config := _find(folder, "Config.cnf")) else {}
    if (row := given.get("ptn_is_undirected")) and row.text("ptn_is_undirected").casefold() == "false":
        raise row.error("a directed network is not supported, since each line runs both ways. Give each edge once.")
    period, units, least, most, transfer = (
        given[name].integer(name, int(position < 2)) if name in given else default
        for position, (name, default) in enumerate(_DEFAULTS.items())
    )
    if least > most:
        raise InputError(f"{config}: the minimal waiting time is above the maximal one, {most}. Correct either.")
    stops = _by_id(_rows(_needed(folder, "Stop.giv"), "stop-id", "short-name"), "stop-id")
    if len(stops) > MOST_STATIONS:
        raise [*stops.values()][-1].error(f"there are more than {MOST_STATIONS} stops. Plan a part of the network.")
    ids, short = (
        Names([str(stop) for stop in stops], "a stop-id of Stop.giv"),
        [row.text("short-name") for row in stops.values()],
    )
    names = [name if short.count(name) == 1 else f"{name} {stop}" for name, stop in zip(short, stops, strict=True)]
    edge_columns = ("edge-id", "left-stop-id", "right-stop-id", "length", "lower-bound")
    edges = _by_id(_rows(_needed(folder, "Edge.giv"), *edge_columns), "edge-id")
    headways = _by_id(_rows(path, "edge-id", "headway"), "edge-id") if (path := _find(folder, "Headway.giv")) else {}
    courses = defaultdict[int, list[Row]](list)
    for row in _rows(
        line_concept or _needed(folder, "Line-Concept.lin"), "line-id", "edge-order", "edge-id", "frequency"
    ):
        courses[row.integer("line-id")].append(row)

    lines, segments = list[Line](), dict[tuple[int, int], tuple[int, Segment]]()
    for number, course in courses.items():
        rows = [row for _, row in sorted(_by_id(course, "edge-order").items())]
        if not (frequency := _frequency(rows, period)):
            continue
        ends = []
        for row in rows:
            if (edge := row.integer("edge-id")) not in edges or (headways and edge not in headways):
                raise row.error(
                    f"edge {edge} is not in {'Headway' if edge in edges else 'Edge'}.giv. Add it there, or correct it."
                )
            ends.append(ends_of(*(ids.find(edges[edge].text(column), edges[edge]) for column in edge_columns[1:3])))
            segment = Segment(ends[-1], 2, headways[edge].integer("headway") if headways else 0)
            if segments.setdefault(ends[-1], (edge, segment))[0] != edge:
                raise row.error(
                    f"edges {segments[ends[-1]][0]} and {edge} join the same stops. Use one of them for all lines."
                )
        runs = [0, *(edges[row.integer("edge-id")].integer("lower-bound", 1) for row in rows)]
        route = _route(ends, rows)
        check_route(f"line {number}", route, [rows[0], *rows])
        calls = (Call(station, True, least, most, run, run) for station, run in zip(route, runs, strict=True))
        lines.append(Line(f"Line {number}", frequency, False, tuple(calls)))
    if not lines:
        raise rows[0].error("every line has frequency 0. Give some a higher one.")
    network = Network(
        stations=tuple(Station(name, transfer, 1, 0) for name in names),
        segments=tuple(segments[ends][1] for ends in sorted(segments)),
        lines=tuple(lines),
        siblings=(),
        sibling_spacing=0,
        symmetry_gap=int(units * (_SYMMETRY_MINUTES if symmetry_minutes is None else symmetry_minutes) + ROUNDING),
        period=period,
        step=1 / units,
        demand=np.zeros((len(stops),) * 2),
    )
    check_size(network, str(folder))
    fill_demand(network, read_columns(_needed(folder, "OD.giv"), DEMAND), ids)
    return network


def _frequency(rows: Sequence[Row], period: int) -> int:
    frequency = rows[0].integer("frequency")
    for row in rows:
        if row.integer("frequency") != frequency:
            raise row.error(f"this line has the frequency {frequency} on its first edge. Give it the same on all.")
    if frequency and period % frequency:
        raise rows[0].error(f"the frequency {frequency} does not divide the period, {period}. Choose one that does.")
    return frequency


def _route(ends: Sequence[tuple[int, int]], rows: Sequence[Row]) -> list[int]:
    route = [ends[0][len(ends) > 1 and ends[0][0] in ends[1]]]
    for pair, row in zip(ends, rows, strict=True):
        if route[-1] not in pair:
            raise row.error("this edge does not begin where the one before ends. Correct the edge-order.")
        route.append(sum(pair) - route[-1])
    return route
