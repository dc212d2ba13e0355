"""Reading somebody's table of results, into the rows of each method that it has."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from sweep.campaign.config.best_known import BLANKS
from sweep.campaign.foreign.headings import BEST, MEAN, OTHER, PLAIN, SECONDS, Meaning, find_headings, meaning_of
from sweep.files.names import fold, is_total
from sweep.files.tables import Column, Kind, Row, Source
from sweep.files.tables.formats import read_sheet
from sweep.files.tables.header import Header
from sweep.files.tables.sheet import Sheet
from sweep.files.tables.table import chosen_rows, rows_below, table_of
from sweep.messages.errors import InputError, suggest

_OPTIONS = ("instance", "seed", "method", "objective", "seconds")  # that `columns` may name
_MARKS = r"^[*†‡]+\s*|\s*[*†‡]+$"  # with which papers mark a number
_NO_SOLUTION = {"inf", "infinity", "∞", "tl", "to", "t.o.", "oom", "timeout", "infeasible"}
_NO_RESULT = {*BLANKS, "---", "x", "n.a."}
_FAILED = re.compile(r"(?i)error|fail|crash|invalid|infeas|timeout|censored")
_FOOT = re.compile(r"(?i)((overall|geometric|geo\.?) )?(mean|average|avg|median)\b.*|#.*")


@dataclass(frozen=True)
class Method:
    rows: list[Row]
    fields: dict[str, str]  # by role: the name of its column in the rows

    def value(self, row: Row, role: str) -> float | None:
        """None for a cell that is missing, and for a failure."""
        field = self.fields.get(role, "")
        if self.has_failed(row, role) or not row.has(field) or row.text(field).casefold() in _NO_RESULT:
            return None
        return float(row.number(field, None))

    def has_failed(self, row: Row, role: str) -> bool:
        """Whether the table says so, which an empty cell does not."""
        field = self.fields.get(role, "")
        is_marked = row.has("status") and _FAILED.search(row.text("status"))
        return bool(is_marked) or (row.has(field) and row.text(field).casefold() in _NO_SOLUTION)


def read_methods(source: Source, maximise: bool) -> dict[str, Method]:
    """By name, which is empty where the table gives none."""
    for name in source.options.columns.keys() - set(_OPTIONS):
        raise source.error(("columns", name), f"is not a column that is read here. {suggest(name, _OPTIONS)}")
    sheet = read_sheet(source)
    header = find_headings(sheet, source)
    body = chosen_rows(rows_below(sheet, header), header, source)
    body = replace(body, columns=[column.rewritten(_MARKS, "") for column in body.columns])
    meanings = _meanings(body, header, source, maximise)
    fields = {key: Column() for key in header.columns if key not in ("objective", "seconds")}
    positions = {key: header.columns[key] for key in fields}
    headings = list(header.headings)
    by_method: dict[str, dict[str, str]] = defaultdict(dict)
    for position, (method, role) in meanings.items():
        if role in by_method[method]:
            raise sheet.error(
                header.row,
                f"both {by_method[method][role]} and {headings[position]} could hold the {role}. Remove one."
                + source.offer("To choose", f"ignore: [{headings[position]}]"),
            )
        name = by_method[method][role] = headings[position]
        fields[name] = Column(Kind.SECONDS if role == SECONDS else Kind.NUMBER)
        positions[name] = position
        headings[position] = name if role == SECONDS else role  # a year in brackets is no unit
    rows = table_of(body, Header(header.row, headings, positions), fields, source).rows()
    rows = [row for row in rows if row.has("instance") and not _is_foot(row.text("instance"))]
    if not rows:
        raise sheet.error(header.row, "no row below these headings names an instance. Fill in that column.")
    methods = {name: Method(rows, own) for name, own in by_method.items() if own.keys() - {SECONDS}}
    if not methods:
        raise InputError(
            f"{source.path}:{sheet.lines[header.row]}: no column holds results; gaps, bounds and times are none. "
            "Head one objective."
        )
    if "method" not in positions or "" not in methods:
        return methods
    names = dict.fromkeys(row.text("method") for row in rows)
    return {name: Method([row for row in rows if row.text("method") == name], methods[""].fields) for name in names}


def _meanings(body: Sheet, header: Header, source: Source, maximise: bool) -> dict[int, Meaning]:
    """Of the columns of results and times. Beside a plain objective, other numbers are no methods."""
    found = {}
    for position, heading in header.unused(source).items():
        column = body.columns[position]
        is_failure = column.matches("(?i)" + "|".join(map(re.escape, _NO_SOLUTION)))
        filled = (column.matches(r".*\w{2}.*|\d") & ~is_failure).sum()
        has_numbers = 2 * column.matches(r"[-+−]?[\d.,].*").sum() >= filled > 0
        if has_numbers and (meaning := meaning_of(heading, maximise)) and meaning.role != OTHER:
            found[position] = meaning
    if "objective" in header.columns:
        position = header.columns["objective"]
        method, role = meaning_of(header.headings[position], maximise) or Meaning("", PLAIN)
        found = {place: Meaning("", SECONDS) for place, own in found.items() if own == (method, SECONDS)}
        found[position] = Meaning("", role if role in (BEST, MEAN) else PLAIN)
    elif exact := [place for place in found if fold(header.headings[place]) == "objective"]:
        found = {place: own for place, own in found.items() if place in exact or own == ("", SECONDS)}
    elif any(not own.method and own.role != SECONDS for own in found.values()) and "seed" in header.columns:
        found = {place: own for place, own in found.items() if not own.method}
    if "seconds" in header.columns:
        position = header.columns["seconds"]
        found = {place: own for place, own in found.items() if own.role != SECONDS} | {position: Meaning("", SECONDS)}
    times = [place for place, own in found.items() if own == ("", SECONDS)]
    return {place: own for place, own in found.items() if place not in times[1:]}


def _is_foot(name: str) -> bool:
    return is_total(name) or bool(_FOOT.fullmatch(name))
