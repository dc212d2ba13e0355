"""Reading the format of Ruf and Cordeau's instances: four files for each, and the transition times."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from solvers.yard.problem.consistency import Sources, check_consistency
from solvers.yard.problem.instance import KINDS, LOCOMOTIVE, SKILLS, STAFF, Block, Request, Resource, Train, Yard
from sweep.api import InputError
from sweep.files.remarks import summarise
from sweep.files.tables import Column, Kind, Row, read_rows, read_table
from sweep.files.text import read_text
from sweep.messages.errors import suggest

_REQUEST = re.compile(
    r"(?P<id>\S+) (?P<kind>\S+) duration (?P<duration>\S+) train (?P<train>\S+) "
    r"eb (?P<eb>\S+) lb (?P<lb>\S+) needs ?(?P<skill>\S*)"
)
_DESTINATION = Column(Kind.TEXT, ("destination",))
_TRAINS = {
    "id": Column(),
    "dest": _DESTINATION,
    "cap": Column(Kind.NUMBER, ("capacity",)),
    "arr": Column(Kind.MINUTES, ("arrival",)),
    "dep": Column(Kind.MINUTES, ("departure",)),
    "inb": Column(Kind.TEXT, ("inbound",)),
}
_BLOCKS = {"dest": _DESTINATION, "inb train": Column(Kind.TEXT, ("train",)), "nb rc": Column(Kind.NUMBER, ("cars",))}
_RESOURCES = {"id": Column(), "rtype": Column(Kind.TEXT, ("type",)), "skill": Column(Kind.TEXT, ("skills",))}
_LATEST_MINUTE = 1_000_000
_RESTORE = "Restore the file if it was cut short."


def read_yard(path: Path) -> Yard:
    if not (name := re.fullmatch(r"trains(.*)\.csv", path.name, re.IGNORECASE)):
        raise InputError(
            f"{path}: a yard instance is named by its file of trains. Name one such as Trains/trains1.csv."
        )
    root = path.parent.parent
    number = name[1]
    blocks_path = _beside(path, root, ["Blocks"], f"blocks{number}.csv")
    requests_path = _beside(path, root, ["ListsOfRequests", "ListOfRequests"], f"opList{number}.txt")
    resources_path = _beside(path, root, ["Resources"], f"resources{number}.csv")
    transitions_path = _beside(path, root, ["", ".."], "transitionTimes.csv")

    train_rows = read_table(path, _TRAINS, ragged=True).rows()
    block_rows = read_table(blocks_path, _BLOCKS).rows()
    resource_rows = read_table(resources_path, _RESOURCES, ragged=True).rows()
    request_rows = _request_rows(requests_path)
    yard = Yard(
        tuple(map(_train, train_rows)),
        tuple(Block(row.integer("dest"), row.integer("inb train"), row.integer("nb rc", 1)) for row in block_rows),
        tuple(map(_request, request_rows)),
        tuple(map(_resource, resource_rows)),
        _transitions(transitions_path),
    )
    check_consistency(yard, Sources(train_rows, block_rows, request_rows, resource_rows, transitions_path))
    times = [train.time for train in yard.trains]
    summarise(
        f"{len(yard.trains)} trains from minute {min(times)} to {max(times)}, {len(yard.blocks)} blocks, "
        f"{len(yard.requests)} requests and {len(yard.resources)} resources."
    )
    return yard


def _beside(trains: Path, root: Path, folders: list[str], name: str) -> Path:
    """In one of its usual folders, or else next to the trains; in any letter case."""
    usual = [root.parent if folder == ".." else _any_case(root, folder) for folder in folders]
    for folder in (*usual, trains.parent):
        if (found := _any_case(folder, name)).is_file():
            return found
    raise InputError(f"{trains}: {name} belongs to this instance, but is missing. Put it in {usual[0]}.")


def _any_case(folder: Path, name: str) -> Path:
    if (folder / name).exists():
        return folder / name
    try:
        return next((entry for entry in folder.iterdir() if entry.name.casefold() == name.casefold()), folder / name)
    except OSError:
        return folder / name


def _minutes(row: Row, column: str, minimum: int = 0) -> int:
    if (minutes := row.integer(column, minimum)) > _LATEST_MINUTE:
        raise row.error(f"{column} is {minutes}, but must be at most {_LATEST_MINUTE}. Give times in minutes.")
    return minutes


def _train(row: Row) -> Train:
    flag = row.text("inb").casefold()
    inbound = flag == "true" if flag in ("true", "false") else row.integer("inb")
    if inbound > 1:
        raise row.error(f"inb is {inbound}, but must be 1 for an inbound train or 0 for an outbound one.")
    return Train(
        row.integer("id"),
        bool(inbound),
        row.integer("dest"),
        row.integer("cap"),
        _minutes(row, "arr" if inbound else "dep"),
    )


def _resource(row: Row) -> Resource:
    if (kind := row.integer("rtype")) > STAFF:
        raise row.error(f"rtype is {kind}, but must be 0 (infrastructure), 1 (locomotive) or 2 (staff).")
    row.text("skill")
    others = {position for name, position in row.columns.items() if name != "skill"}  # with those not used
    cells = [cell for i, cell in enumerate(row.cells) if i >= row.columns["skill"] and i not in others]
    skills = {_skill(row, word) for cell in cells for word in re.split(r"[,; ]+", cell) if word}
    return Resource(row.integer("id"), kind, frozenset(skills))


def _skill(row: Row, word: str) -> int:
    if word.casefold() in SKILLS:
        return SKILLS.index(word.casefold())
    if (number := re.fullmatch(r"([0-9])(\.0*)?", word)) is None:
        cure = "Use 0 to 9." if word[:1].isdigit() else suggest(word, SKILLS)
        raise row.error(f"{word or 'nothing'} is not a skill. {cure}")
    return int(number[1])


def _request_rows(path: Path) -> list[Row]:
    rows: list[Row] = []
    closed = False
    lines = [
        (number, " ".join(text.split())) for number, text in enumerate(read_text(path).split("\n"), 1) if text.strip()
    ]
    for number, text in lines:
        if match := _REQUEST.fullmatch(text.casefold()):
            closed = closed or match["kind"] == "depot"
            if match["kind"] != "depot":
                rows.append(Row(path, number, match.groups(), {name: i - 1 for name, i in _REQUEST.groupindex.items()}))
        elif not text.startswith("#") and (rows or text[0].isdigit()):  # else a title
            raise InputError(
                f"{path}:{number}: this is not a whole request. "
                f"Write it as `1 UNC duration 30 train 0 eb 595 lb 1390 needs uncoupling`. {_RESTORE}"
            )
    if not closed or not rows:
        raise InputError(
            f"{path}:{lines[-1][0] if lines else 1}: the list must hold requests and end with its Depot line. "
            f"{_RESTORE}"
        )
    return rows


def _request(row: Row) -> Request:
    if (kind := row.text("kind").upper()) not in KINDS:
        raise row.error(f"{kind} is not a kind of request. {suggest(kind, KINDS)}")
    times = _minutes(row, "duration", 1), _minutes(row, "eb"), _minutes(row, "lb")
    return Request(row.integer("id"), kind, row.integer("train"), *times, _skill(row, row.text("skill")))


def _transitions(path: Path) -> dict[int, dict[str, dict[str, int]]]:
    tables: dict[int, dict[str, dict[str, int]]] = {}
    table = None
    columns = {}
    for row in read_rows(path):
        label = row.cells[0].upper()
        if label.startswith(("STAFF", "LOCOMOTIVE")) and len(row.cells) > 1:
            table = tables.setdefault(STAFF if label.startswith("STAFF") else LOCOMOTIVE, {})
            columns = {cell.upper(): position for position, cell in enumerate(row.cells) if cell.upper() in KINDS}
        elif table is not None and label in KINDS:
            named = replace(row, columns=columns)
            table[label] = {kind: _minutes(named, kind) for kind in _filled(named, columns)}
    return tables


def _filled(row: Row, columns: Iterable[str]) -> list[str]:
    return [kind for kind in columns if row.text(kind) not in ("-", "–", "—")]
