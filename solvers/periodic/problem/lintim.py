"""A network in LinTim's files: stops, edges, headways, demand, the line concept and the configuration."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solvers.periodic.problem.consistency import DEMAND, MOST_STATIONS, check_route, check_size, fill_demand
from solvers.periodic.problem.giv import find_file, read_columns, read_settings
from solvers.periodic.problem.instance import Call, Line, Network, Segment, Station, ends_of
from solvers.reading.describing import ROUNDING, Names, read_choice
from sweep.api import InputError
from sweep.files.remarks import remark
from sweep.files.tables import Column, Row

SUFFIXES = (".cnf", ".giv", ".lin")
_SYMMETRY_MINUTES = 1.5
# The first is what a user sets. LinTim keeps the second for itself, and its global file gives it another default.
_HEADWAY_SETTINGS = ("ean_construction_target_model_headway", "ean_model_headway")
_HAS_HEADWAYS = {
    "NO_HEADWAYS": False,
    **dict.fromkeys(("SIMPLE", "PRODUCT_OF_FREQUENCIES", "LCM_OF_FREQUENCIES", "LCM_REPRESENTATION"), True),
}
_EDGE_COLUMNS = ("edge-id", "left-stop-id", "right-stop-id", "length", "lower-bound")
_DEMAND = DEMAND | {
    end: replace(DEMAND[end], headings=(*DEMAND[end].headings, heading))
    for end, heading in (("origin", "left-stop-id"), ("destination", "right-stop-id"))
}


class _Settings(NamedTuple):
    period: int
    units: int  # in a minute
    least_dwell: int
    most_dwell: int
    transfer: int
    change_penalty: int
    is_directed: bool
    has_headways: bool


def _find(folder: Path, name: str) -> Path | None:
    """In the folder, or where a whole dataset keeps it."""
    parts = (root / part for root in (folder, folder.parent) for part in ("basis", "line-planning"))
    return find_file([folder, *parts], name)


def _needed(folder: Path, name: str) -> Path:
    if not (path := _find(folder, name)):
        cure = "Put it there" + (", or name it as line_concept in a YAML file." if name.endswith(".lin") else ".")
        raise InputError(f"{folder}: there is no {name} in this LinTim folder. {cure}")
    return path


def _rows(path: Path, *columns: str) -> list[Row]:
    return read_columns(path, dict.fromkeys(columns, Column())).rows()


def _by_id(rows: Sequence[Row], column: str) -> dict[int, Row]:
    found = dict[int, Row]()
    for row in rows:
        if found.setdefault(row.integer(column), row) is not row:
            raise row.error(f"{column} {row.text(column)} is listed twice. Remove one.")
    return found


def _read_settings(folder: Path) -> _Settings:
    config = _find(folder, "Config.cnf")
    given = read_settings(config) if config else {}

    def number(name: str, default: int, least: int = 0) -> int:
        return given[name].integer(name, least) if name in given else default

    def choice(name: str, choices: Mapping[str, bool]) -> bool:
        return name in given and read_choice(given[name], name, choices, default=False)

    settings = _Settings(
        period=number("period_length", 60, least=1),
        units=number("time_units_per_minute", 1, least=1),
        least_dwell=number("ean_default_minimal_waiting_time", 1),
        most_dwell=number("ean_default_maximal_waiting_time", 3),
        transfer=number("ean_default_minimal_change_time", 3),
        change_penalty=number("ean_change_penalty", 0),
        is_directed=choice("ptn_is_undirected", {"true": False, "false": True}),
        has_headways=choice(next(filter(given.__contains__, _HEADWAY_SETTINGS), ""), _HAS_HEADWAYS),
    )
    if settings.least_dwell > settings.most_dwell:
        raise InputError(f"{config}: the minimal waiting time is above the maximal one. Correct either.")
    longest_change = settings.transfer + settings.period - 1
    if number(name := "ean_default_maximal_change_time", longest_change) < longest_change:
        remark(f"{name} is not applied: passengers may wait for up to a period.")
    remark(f"Each change counts {settings.change_penalty / settings.units:g} minutes more.")
    return settings


class _Reader:
    def __init__(self, folder: Path) -> None:
        self.settings = _read_settings(folder)
        self.stops = _by_id(_rows(_needed(folder, "Stop.giv"), "stop-id", "short-name"), "stop-id")
        if len(self.stops) > MOST_STATIONS:
            raise [*self.stops.values()][-1].error(f"there are over {MOST_STATIONS} stops. Plan a part of the network.")
        self.ids = Names([str(stop) for stop in self.stops], "a stop-id of Stop.giv")
        self._edges = _by_id(_rows(_needed(folder, "Edge.giv"), *_EDGE_COLUMNS), "edge-id")
        self._headway_rows: dict[int, Row] = {}
        if self.settings.has_headways:
            self._headway_rows = _by_id(_rows(_needed(folder, "Headway.giv"), "edge-id", "headway"), "edge-id")
        elif _find(folder, "Headway.giv"):
            remark(f"Headway.giv is not applied, since {_HEADWAY_SETTINGS[0]} is NO_HEADWAYS or not set.")
        self._used: dict[tuple[int, int], int] = {}  # the edge on which trains go from one station to another

    def names(self) -> list[str]:
        short = [row.text("short-name") for row in self.stops.values()]
        return [
            name if short.count(name) == 1 else f"{name} {stop}" for name, stop in zip(short, self.stops, strict=True)
        ]

    def segments(self) -> tuple[Segment, ...]:
        return tuple(Segment(ends) for ends in sorted({ends_of(*ends) for ends in self._used}))

    def headways(self) -> tuple[tuple[int, int, int], ...]:
        used = sorted(self._used.items()) if self._headway_rows else []
        return tuple((*ends, self._headway_rows[edge].integer("headway")) for ends, edge in used)

    def line(self, number: int, course: Sequence[Row]) -> Line | None:
        """None for one that does not run."""
        settings = self.settings
        rows = [row for _, row in sorted(_by_id(course, "edge-order").items())]
        if not (frequency := _frequency(rows, settings.period)):
            return None
        route = _route([self._use_edge(row) for row in rows], rows, settings.is_directed)
        runs = [0, *(self._edges[row.integer("edge-id")].integer("lower-bound", 1) for row in rows)]
        calls = (
            Call(station, True, settings.least_dwell, settings.most_dwell, run, run)
            for station, run in zip(route, runs, strict=True)
        )
        line = Line(f"Line {number}", frequency, settings.is_directed, tuple(calls))
        check_route(line, [rows[0], *rows])
        return line

    def _use_edge(self, row: Row) -> tuple[int, int]:
        """Returns its left and right stations."""
        edge = row.integer("edge-id")
        if edge not in self._edges or (self._headway_rows and edge not in self._headway_rows):
            file = "Headway.giv" if edge in self._edges else "Edge.giv"
            raise row.error(f"edge {edge} is not in {file}. Add it there, or correct it.")
        left, right = (
            self.ids.find(self._edges[edge].text(column), self._edges[edge]) for column in _EDGE_COLUMNS[1:3]
        )
        for ends in [(left, right)] if self.settings.is_directed else [(left, right), (right, left)]:
            if (other := self._used.setdefault(ends, edge)) != edge:
                raise row.error(f"edges {other} and {edge} join the same stops. Use one of them for all lines.")
        return left, right


def read_lintim(folder: Path, line_concept: Path | None, symmetry_minutes: float | None = None) -> Network:
    reader = _Reader(folder)
    settings = reader.settings
    rows = _rows(line_concept or _needed(folder, "Line-Concept.lin"), "line-id", "edge-order", "edge-id", "frequency")
    courses = defaultdict[int, list[Row]](list)
    for row in rows:
        courses[row.integer("line-id")].append(row)
    lines = tuple(line for number, course in courses.items() if (line := reader.line(number, course)))
    if not lines:
        raise rows[0].error("every line has frequency 0. Give some a higher one.")
    symmetry_gap = _SYMMETRY_MINUTES if symmetry_minutes is None else symmetry_minutes
    network = Network(
        stations=tuple(Station(name, settings.transfer, 0, 0) for name in reader.names()),
        segments=reader.segments(),
        lines=lines,
        siblings=(),
        sibling_spacing=0,
        symmetry_gap=int(settings.units * symmetry_gap + ROUNDING),
        period=settings.period,
        step=1 / settings.units,
        demand=np.zeros((len(reader.stops),) * 2),
        change_penalty=settings.change_penalty,
        directed_headways=reader.headways(),
    )
    check_size(network, str(folder))
    fill_demand(network, read_columns(_needed(folder, "OD.giv"), _DEMAND), reader.ids)
    return network


def _frequency(rows: Sequence[Row], period: int) -> int:
    frequency = rows[0].integer("frequency")
    for row in rows:
        if row.integer("frequency") != frequency:
            raise row.error(f"this line has the frequency {frequency} on its first edge. Give it the same on all.")
    if frequency and period % frequency:
        raise rows[0].error(f"the frequency {frequency} does not divide the period, {period}. Choose one that does.")
    return frequency


def _route(edges: Sequence[tuple[int, int]], rows: Sequence[Row], is_directed: bool) -> list[int]:
    left, right = edges[0] if is_directed else ends_of(*edges[0])
    route = [right if not is_directed and len(edges) > 1 and left in edges[1] else left]
    for ends, row in zip(edges, rows, strict=True):
        if route[-1] not in (ends[:1] if is_directed else ends):
            raise row.error("this edge does not begin where the one before ends. Correct the edge-order.")
        route.append(sum(ends) - route[-1])
    return route
