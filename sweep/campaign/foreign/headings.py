"""What each column of somebody's table of results holds, by its heading."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sweep.campaign.config.best_known import INSTANCE
from sweep.files.names import fold
from sweep.files.tables import Column, Source
from sweep.files.tables.header import Header, first_rows, fitting_columns, headings_at
from sweep.files.tables.sheet import Sheet

PLAIN, MEAN, BEST, SECONDS, OTHER = "objective", "mean", "best", "seconds", "other"
_ROLES = {
    SECONDS: "time|seconds|secs?|cpu|cpu.?time|run.?time|wall.?time|t",
    OTHER: "sd|std|std.?dev|stdev|dev|deviation|gap|worst|median|iter|iterations|nodes|rank|hits",
    MEAN: "mean|avg|average|ave",
    BEST: "best",
    PLAIN: "objective|obj|cost|value|result|score|makespan|length|distance|f|z",
}
# Columns that describe the instance, and hold no method's results.
_ABOUT_THE_INSTANCE = re.compile(
    r"bestknown.*|bk[sv]?|opt|optimum|optimal.*|[lu]b|(lower|upper)?bound|[a-z]|size|dim|dimension|no|nr|id"
    r"|nodes|vertices|edges|arcs|jobs|machines|customers|cities|vehicles|trains|stations|variables|constraints"
)
_UNIT = re.compile(r"\s*[(\[]\s*(s|secs?|seconds|ms|min|h|%)\.?\s*[)\]]")
_INSTANCE = Column(headings=(*INSTANCE.headings, "problem", "inst", "dataset", "benchmark"))
# In a table with a row for each run. Of several headings, the first counts.
_KEYS = {"seed": ("seed", "run", "rep", "repetition", "trial"), "method": ("variant", "method", "algorithm", "solver")}


class Meaning(NamedTuple):
    method: str  # empty where the table has only one, or a column for it
    role: str


def find_headings(sheet: Sheet, source: Source) -> Header:
    """The row that heads the instances, or else the first.

    A paper may head its methods in one row, and their best and mean results in the next. Those two are joined.
    """
    rows = first_rows(sheet)
    fitting = ((row, fitting_columns(headings_at(sheet, row), {"instance": _INSTANCE}, source)) for row in rows)
    widest = max(rows, key=lambda row: len(sheet.cells(row)))
    row, found = next(((row, found) for row, found in fitting if "instance" in found), (widest, {"instance": [0]}))
    headings = headings_at(sheet, row)
    if row + 1 < len(sheet) and _has_roles(sheet.cells(row + 1)):
        row += 1
        headings = _joined(headings, sheet.cells(row))
    elif row and _has_roles(headings) and len(set(headings)) < len(headings):
        headings = _joined(sheet.cells(row - 1), headings)
    columns = {"instance": found["instance"][0]}
    folded = list(map(fold, headings))
    for key, names in _KEYS.items():
        if name := next(filter(folded.__contains__, names), None):
            columns[key] = folded.index(name)
    columns |= {"status": folded.index("status")} if "status" in folded else {}
    header = Header(row, headings, columns)
    named = {key: header.position(own, source, "columns", key) for key, own in source.options.columns.items()}
    return Header(row, headings, columns | named)


def meaning_of(heading: str, maximise: bool) -> Meaning | None:
    """None for a column that describes the instance."""
    text = _UNIT.sub("", heading).strip()
    roles = _ROLES | {BEST: f"{_ROLES[BEST]}|{'max' if maximise else 'min'}"}
    roles[OTHER] += "|min" if maximise else "|max"
    if "%" in heading:
        return Meaning("", OTHER)
    if (_ABOUT_THE_INSTANCE.fullmatch(fold(text)) and not re.fullmatch("[fzt]|[A-Z]", text)) or text in "NM":
        return None
    for role, words in roles.items():
        if re.search(pattern := rf"(?i)(?<![^\W_])({words})(\W*of\W*\d+|\d+)?(?![^\W_])\.?", text):
            method = re.sub(pattern, "", text)
            for others in (_ROLES[PLAIN], roles[MEAN], roles[BEST]):  # as in "best cost" and "mean time"
                method = re.sub(rf"(?i)(?<![^\W_])({others})(?![^\W_])\.?", "", method)
            return Meaning(re.sub(r"[(\[]\s*[)\]]", "", method).strip(" _-:,/"), role)
    return Meaning(text, PLAIN)


def _has_roles(cells: Sequence[str]) -> bool:
    meanings = [meaning_of(cell, maximise=False) for cell in cells if cell]
    return sum(one is not None and not one.method for one in meanings) > 1


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A method's name stands above the first of its columns."""
    headings = []
    method = ""
    for position in range(max(len(upper), len(lower))):
        above, below = (row[position] if position < len(row) else "" for row in (upper, lower))
        method = above or (method if below else "")
        headings.append(f"{method} {below}".strip())
    return headings
