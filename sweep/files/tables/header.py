"""Finding a table's header, and which of its headings is which field."""

import difflib
import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sweep.files.names import fold
from sweep.files.remarks import remark
from sweep.files.tables.fields import Column
from sweep.files.tables.sheet import COMMENT, Sheet
from sweep.files.tables.source import Source
from sweep.files.tables.units import split_heading
from sweep.messages.errors import InputError, suggest

log = logging.getLogger("sweep")

SEARCHED_ROWS = 100
_BRACKETS = re.compile(r"[(\[](.*)[)\]]")
_FILLERS = re.compile(r"^(numberof|noof|num|is|planned|scheduled)|(station|stop|stn|time|name|id|code)+$")
# How well a heading fits a field, the best first.
_MAPPED, _OWN_NAME, _LISTED, _LOOSE = range(4)


@dataclass(frozen=True)
class Header:
    row: int  # of the sheet; -1 for a file without one
    headings: Sequence[str]
    columns: Mapping[str, int]  # the position of each field that it has

    def unit(self, field: str, source: Source) -> str:
        if field in source.options.units:
            return source.options.units[field]
        return split_heading(self.headings[self.columns[field]])[1]

    def unused(self, source: Source) -> dict[int, str]:
        """The columns of which the user has said nothing, by position."""
        named = {fold(heading) for heading in (*source.options.ignore, *source.options.where)}
        taken = set(self.columns.values())
        return {
            position: heading
            for position, heading in enumerate(self.headings)
            if position not in taken and fold(heading) not in named
        }

    def position(self, heading: str, source: Source, *place: str) -> int:
        """Of a heading that one of the source's options names."""
        positions = [position for position, own in enumerate(self.headings) if fold(own) == fold(heading)]
        if not positions:
            known = suggest(heading, filter(None, self.headings))
            raise source.error(place, f"names the heading {heading}, which {source.path} lacks. {known}")
        return positions[0]


def first_rows(sheet: Sheet) -> list[int]:
    """Those that may be the header. It may be written as a comment, but a row that is none comes first."""
    comments = sheet.take(slice(SEARCHED_ROWS)).comments()
    return sorted(range(len(comments)), key=comments.__getitem__)


def headings_at(sheet: Sheet, row: int) -> list[str]:
    first, *others = sheet.cells(row)
    return [first.removeprefix(COMMENT).removeprefix("# "), *others]


def find_header(sheet: Sheet, fields: Mapping[str, Column], source: Source) -> Header | None:
    """The first row that heads every required field."""
    for option in ("columns", "units"):
        for name in getattr(source.options, option):
            if name not in fields:
                raise source.error((option, name), f"is not a column that is read here. {suggest(name, fields)}")
    required = {name for name, field in fields.items() if not field.optional} | source.options.columns.keys()
    for row in first_rows(sheet):
        fitting = fitting_columns(headings_at(sheet, row), fields, source)
        if fitting.keys() >= required and len(fitting) > 1:
            return header_of(sheet, row, fitting, source)
    return None


def header_around(sheet: Sheet, name: str, column: Column, source: Source) -> Header:
    """The first row that heads this field and something else. The other headings name fields of their own."""
    for row in first_rows(sheet):
        headings = headings_at(sheet, row)
        own = fitting_columns(headings, {name: column}, source).get(name, [])[:1]
        fitting = {name: own}
        for position, heading in enumerate(headings):
            if heading and position not in own:
                fitting.setdefault(heading, []).append(position)
        if own and len(fitting) > 1:
            return header_of(sheet, row, fitting, source)
    raise InputError(f"{source.path}:1: no row has the heading {name} with others beside it. Add such a header.")


def header_of(sheet: Sheet, row: int, fitting: Mapping[str, list[int]], source: Source) -> Header:
    headings = headings_at(sheet, row)
    for name, (first, *others) in fitting.items():
        if others:
            raise sheet.error(
                row,
                f"two columns could hold {name}: {headings[first]} and {headings[others[0]]}. Remove or rename one."
                + source.offer("To choose", f"columns: {{{name}: {headings[first]}}}"),
            )
    return Header(row, headings, {name: positions[0] for name, positions in fitting.items()})


def fitting_columns(headings: Sequence[str], fields: Mapping[str, Column], source: Source) -> dict[str, list[int]]:
    """For each field that a heading fits, the positions of those that fit it best."""
    options = source.options
    mapped = {fold(heading): name for name, heading in options.columns.items()}
    free = {name: field for name, field in fields.items() if name not in options.columns}
    listed = {fold(heading): name for name, field in free.items() for heading in field.headings}
    listed |= {fold(name): name for name in free}
    ignored = set(map(fold, options.ignore))
    found: dict[str, dict[int, list[int]]] = {}
    for position, heading in enumerate(headings):
        bare = _BRACKETS.sub("", heading).strip()
        if name := mapped.get(fold(heading)) or mapped.get(fold(bare)):
            rank = _MAPPED if fold(heading) in mapped else _LISTED
        elif fold(heading) in ignored:
            continue
        elif name := listed.get(fold(bare)):
            rank = _OWN_NAME if fold(bare) == fold(name) else _LISTED
        elif name := _loose_fit(bare, listed):
            rank = _LOOSE
        else:
            continue
        found.setdefault(name, {}).setdefault(rank, []).append(position)
    return {name: by_rank[min(by_rank)] for name, by_rank in found.items()}


def _loose_fit(heading: str, listed: Mapping[str, str]) -> str | None:
    """Such as `to_station` for `to`, or `run_sec` for `run`."""
    words = fold(split_heading(heading)[0])
    return listed.get(words) or listed.get(_FILLERS.sub("", words))


def nearest_header(sheet: Sheet, fields: Mapping[str, Column], source: Source) -> tuple[int, dict[str, list[int]]]:
    """The row that heads the most fields, and those."""
    found = {row: fitting_columns(headings_at(sheet, row), fields, source) for row in first_rows(sheet)}
    row = max(found, key=lambda row: (len(found[row]), len(sheet.cells(row))))
    return row, found[row]


def no_header(sheet: Sheet, fields: Mapping[str, Column], source: Source) -> InputError:
    row, fitting = nearest_header(sheet, fields, source)
    header = Header(row, headings_at(sheet, row), {})
    for name, heading in source.options.columns.items():
        header.position(heading, source, "columns", name)
    lacking = next((name for name, field in fields.items() if name not in fitting and not field.optional), "")
    offer = source.offer("To keep your headings", f"columns: {{{lacking}: YOUR HEADING}}")
    if fitting and lacking:
        return sheet.error(row, f"no column is headed {lacking}. Add it, or correct its heading.{offer}")
    usual = ",".join(name for name in fields if not fields[name].is_rare)
    searched = f" in the first {SEARCHED_ROWS} rows" if len(sheet) > SEARCHED_ROWS else ""
    return sheet.error(
        0,
        f"there is no header{searched}. Start the file with the line {usual}.{offer}",
    )


def account_for_unused(sheet: Sheet, header: Header, fields: Mapping[str, Column], source: Source) -> None:
    """A column that is passed over may be an optional one under another name."""
    body = sheet.take(slice(header.row + 1, None))
    unused = [
        heading or f"column {position + 1}"
        for position, heading in header.unused(source).items()
        if body.columns[position].is_filled().any()
    ]
    if not unused:
        return
    absent = [name for name in fields if name not in header.columns and not fields[name].is_rare]
    spellings = {fold(heading): name for name in absent for heading in (name, *fields[name].headings)}
    for heading in unused:
        if near := difflib.get_close_matches(fold(heading), spellings, n=1, cutoff=0.8):
            raise sheet.error(
                header.row,
                f"the heading {heading} is close to {spellings[near[0]]}. Correct it, or use another."
                + source.offer("To pass over it", f"ignore: [{heading}]"),
            )
    names = ", ".join(unused[:10]) + (", ..." if len(unused) > 10 else "")
    remark(f"Columns not used in {source.path.name}: {names}.")
    if absent:
        log.warning(
            "%s:%d: not used: %s. If one of these columns means %s, give it that heading.%s",
            *(sheet.path, sheet.lines[header.row], names, " or ".join(absent)),
            source.offer("If none does", f"ignore: [{unused[0]}]"),
        )
