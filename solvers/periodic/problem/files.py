"""A network as files: a YAML description that names CSV files of the lines' calls and of demand."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from pydantic import Field

from solvers.periodic.problem.consistency import DEMAND, MOST_STATIONS, check_route, check_size, fill_demand
from solvers.periodic.problem.giv import find_file
from solvers.periodic.problem.instance import Call, Line, Network, Segment, Station, ends_of
from solvers.periodic.problem.lintim import SUFFIXES, read_lintim
from solvers.reading.describing import (
    Minutes,
    Named,
    Names,
    Span,
    read_choice,
    read_description,
    read_named,
    read_steps,
    require_order_of_travel,
    row_steps,
    write_description,
    write_rows,
)
from solvers.reading.stations import DemandOptions
from sweep.api import InputError
from sweep.files.document import Document
from sweep.files.model import Model
from sweep.files.paths import is_folder, resolve
from sweep.files.tables import Column, Kind, Row, Source, read_table, read_table_or_matrix

_CALLS = {
    "line": Column(),
    "station": Column(),
    "run": Column(Kind.MINUTES, ("running",)),
    "run_back": Column(Kind.MINUTES, ("return run", "run reverse"), optional=True),
    "activity": Column(optional=True),
    "least_dwell": Column(Kind.MINUTES, ("min dwell", "minimum dwell"), optional=True),
    "most_dwell": Column(Kind.MINUTES, ("max dwell", "maximum dwell", "dwell max"), optional=True),
}
_FORMATS = "The formats that are read are a YAML file that names its tables, a LinTim folder and a TimPassLib folder."
_GTFS_FILES = ("stop_times.txt", "stops.txt", "trips.txt", "routes.txt", "agency.txt")
_PESPLIB_ROW = re.compile(rb"^\d+(; *-?\d+){5}\s*$", re.MULTILINE)


class _Station(Named):
    transfer: Minutes | None = None
    headway: float | None = Field(None, gt=0, le=1e6)
    opposite_headway: Minutes | None = None


class _Line(Named):
    frequency: int = Field(1, ge=1)
    one_way: bool = False


class _Segment(Model):
    between: tuple[str, str]
    tracks: int = 2
    headway: Minutes = 0


class _Description(Model):
    name: str | None = None
    period: float = Field(60, gt=0, le=1440)
    step: float = Field(0.5, ge=0.01, le=60)
    headway: float = Field(gt=0, le=1e6)
    opposite_headway: Minutes = 0
    transfer: Minutes
    change_penalty: Minutes = 0
    dwell: Span
    symmetry_gap: Minutes = 0
    stations: list[object] = Field(min_length=2, max_length=MOST_STATIONS)
    segments: list[object] = Field([])
    lines: list[object] = Field(min_length=1)
    siblings: list[tuple[str, str]] = Field([])
    sibling_spacing: Minutes = 0
    calls: object
    demand: object


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.described = document.validate((), document.data, _Description, "a key of a network")
        self.stations = read_named(document, "stations", self.described.stations, _Station, "station")
        self.lines = read_named(document, "lines", self.described.lines, _Line, "line")
        self.station_names = Names([station.name for station in self.stations], "a station of this network")
        self.line_names = Names([line.name for line in self.lines], "a line of this network")

    def _steps(self, minutes: float, *place: str | int) -> int:
        return read_steps(self.document, place, minutes, self.described.step)

    def _setting(self, key: str) -> int:
        return self._steps(getattr(self.described, key), key)

    def network(self) -> Network:
        document = self.document
        described = self.described
        calls = defaultdict[int, list[Row]](list)
        table = read_table(Source.named(document, "calls", described.calls), _CALLS)
        require_order_of_travel(table, "line")
        for row in table.rows():
            calls[self.line_names.find(row.text("line"), row)].append(row)
        lines = tuple(self._line(index, calls[index]) for index in range(len(self.lines)))
        if described.siblings and not described.sibling_spacing:
            raise document.error(("siblings",), "has no effect without sibling_spacing. Give that in minutes.")
        siblings = [
            [self.line_names.at(name, document, ("siblings", index)) for name in pair]
            for index, pair in enumerate(described.siblings)
        ]
        for index, (one, other) in enumerate(siblings):
            if one == other:
                raise document.error(("siblings", index), "names one line twice. Its frequency spaces its own trains.")
        network = Network(
            stations=tuple(self._station(index, station) for index, station in enumerate(self.stations)),
            segments=self._segments(lines),
            lines=lines,
            siblings=tuple(ends_of(*pair) for pair in siblings),
            sibling_spacing=self._setting("sibling_spacing"),
            symmetry_gap=self._setting("symmetry_gap"),
            period=self._setting("period"),
            change_penalty=self._setting("change_penalty"),
            step=described.step,
            demand=np.zeros((len(self.stations),) * 2),
        )
        check_size(network, document.label)
        source = Source.named(document, "demand", described.demand, DemandOptions)
        table = read_table_or_matrix(source, DEMAND, "passengers", self.station_names.__contains__)
        fill_demand(network, table, self.station_names)
        return network

    def _station(self, index: int, station: _Station) -> Station:
        own = {key: getattr(station, key) for key in Station._fields[1:]}
        times = (
            self._setting(key) if value is None else self._steps(value, "stations", index, key)
            for key, value in own.items()
        )
        return Station(station.name, *times)

    def _line(self, index: int, rows: Sequence[Row]) -> Line:
        line = self.lines[index]
        step = self.described.step
        calls = list[Call]()
        if len(rows) < 2:
            raise self.document.error(
                ("lines", index), f"has {len(rows)} rows in the table of calls. Give it one for each station."
            )
        if self._setting("period") % line.frequency:
            raise self.document.error(
                ("lines", index, "frequency"),
                f"is {line.frequency}, which does not divide the period into whole steps. Change either.",
            )
        for row in rows:
            stops = read_choice(row, "activity", {"stop": True, "pass": False}, default=True)
            if not stops and (row is rows[0] or row is rows[-1]):
                raise row.error(f"{line.name} cannot pass its first or last station. Write stop.")
            if not calls and row.has("run") and row.number("run"):
                raise row.error(
                    "run is the time from the station before, and this is the first. Move the times down a row."
                )
            run = row_steps(row, "run", step, least=1) if calls else 0
            back = row_steps(row, "run_back", step, least=1) if calls and row.has("run_back") else run
            least, most = (
                row_steps(row, column, step) if row.has(column) else self._steps(default, "dwell") * stops
                for column, default in zip(("least_dwell", "most_dwell"), self.described.dwell, strict=True)
            )
            if least > most:
                raise row.error(f"the least dwell is above the most, {most * step:g}. Give a longer most_dwell.")
            calls.append(Call(self.station_names.find(row.text("station"), row), stops, least, most, run, back))
        check_route(read := Line(line.name, line.frequency, line.one_way, tuple(calls)), rows)
        return read

    def _segments(self, lines: Sequence[Line]) -> tuple[Segment, ...]:
        used = {ends_of(near.station, far.station) for line in lines for near, far in pairwise(line.calls)}
        given = dict[tuple[int, int], Segment]()
        for index, entry in enumerate(self.described.segments):
            place = ("segments", index)
            one = self.document.validate(place, entry, _Segment, "a key of a segment")
            ends = ends_of(*(self.station_names.at(name, self.document, (*place, "between")) for name in one.between))
            if ends not in used or ends in given:
                fault = (
                    "is listed twice. Remove one."
                    if ends in given
                    else "joins stations that no line runs straight between. Name neighbours."
                )
                raise self.document.error(place, fault)
            if one.tracks not in (1, 2, 4):
                raise self.document.error((*place, "tracks"), f"is {one.tracks}, but must be 1, 2 or 4.")
            for line in lines if one.tracks == 1 else ():
                stations = [call.station for call in line.calls]
                if any(stations.count(end) > 1 for end in ends):
                    name = line.name
                    raise self.document.error(place, f"is single where {name} comes twice. Cut {name} into two lines.")
            given[ends] = Segment(ends, one.tracks, self._steps(one.headway, *place, "headway"))
        return tuple(given.get(ends, Segment(ends)) for ends in sorted(used))


class _Dataset(Model):
    name: str | None = None
    lintim: str
    line_concept: str | None = None
    symmetry_gap: Minutes | None = None


def _refuse_other_formats(path: Path) -> None:
    folder = path if path.is_dir() else path.parent
    is_feed = path.is_dir() or path.name.casefold() in _GTFS_FILES
    if is_feed and find_file([folder], _GTFS_FILES[0]) and not find_file([folder], "Stop.giv"):
        raise InputError(f"{path}: this is a GTFS feed, which is not read. {_FORMATS}")
    if path.suffix.lower() == ".zip":
        raise InputError(f"{path}: an archive is not read, nor is a GTFS feed. {_FORMATS}")
    if path.is_file() and path.suffix.lower() not in SUFFIXES:
        with path.open("rb") as file:
            if _PESPLIB_ROW.search(file.read(2**12)):
                raise InputError(
                    f"{path}: this is a PESPlib instance, which is not read: it has no passengers to route. {_FORMATS}"
                )


def read_network(path: Path) -> Network:
    _refuse_other_formats(path)
    if path.is_dir():
        return read_lintim(path, None)
    if path.suffix.lower() in SUFFIXES:
        return read_lintim(path.parent, path if path.suffix.lower() == ".lin" else None)
    document = read_description(path, "periodic", "NET-tiny")
    if not any(key.casefold() == "lintim" for key in document.data):
        return _Reader(document).network()
    dataset = document.validate((), document.data, _Dataset, "a key of a LinTim network")
    if not is_folder(folder := resolve(path.parent, dataset.lintim)):
        raise document.error(("lintim",), f"names {folder}, which is no folder. Name the one that holds Stop.giv.")
    lines = Source.named(document, "line_concept", dataset.line_concept).path if dataset.line_concept else None
    return read_lintim(folder, lines, dataset.symmetry_gap)


def write_network(network: Network, folder: Path, name: str) -> Path:
    names = [station.name for station in network.stations]
    step = network.step
    usual = network.stations[-1]
    calls = (
        (
            *(line.name, names[one.station], one.run * step, one.run_back * step),
            *("stop" if one.stops else "pass", one.least_dwell * step, one.most_dwell * step),
        )
        for line in network.lines
        for one in line.calls
    )
    demand = (
        (names[one], names[other], f"{network.demand[one, other]:g}") for one, other in np.argwhere(network.demand)
    )
    keys = Station._fields[1:]
    description = {
        "step": step,
        **{key: getattr(network, key) * step for key in ("period", "symmetry_gap", "sibling_spacing")},
        **{key: getattr(usual, key) * step for key in keys},
        "dwell": [step, 3 * step],
        "stations": [
            one.name if one[1:] == usual[1:] else {"name": one.name} | {key: getattr(one, key) * step for key in keys}
            for one in network.stations
        ],
        "segments": [
            {"between": [names[end] for end in one.ends], "tracks": one.tracks, "headway": one.headway * step}
            for one in network.segments
            if one != Segment(one.ends)
        ],
        "lines": [{"name": line.name, "frequency": line.frequency, "one_way": line.one_way} for line in network.lines],
        "siblings": [[network.lines[line].name for line in pair] for pair in network.siblings],
        "calls": write_rows(folder / f"{name}-calls.csv", ",".join(_CALLS), calls),
        "demand": write_rows(folder / f"{name}-demand.csv", ",".join(DEMAND), demand),
    }
    return write_description(folder / f"{name}.yaml", description)
