"""The file of best-known values, and which of its rows belongs to which instance."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from sweep.campaign.config.comparing import Comparing
from sweep.campaign.config.reading import Config
from sweep.campaign.instances.instance import Instance
from sweep.files.document import Place
from sweep.files.paths import is_file, resolve, why_missing
from sweep.files.tables import Column, Kind, Row, read_table

INSTANCE = Column(headings=("name", "file", "id"))
_FIELDS = {"instance": INSTANCE, "best": Column(Kind.NUMBER, ("best known", "bks", "optimum", "objective", "value"))}
BLANKS = {"-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "none", "null", "unknown"}
_EXTENSION = re.compile(r"\.[a-z][a-z0-9]*$")  # the 2 of a.2 is part of a name


def best_known(config: Config, comparing: Comparing, instances: Sequence[Instance]) -> dict[str, float]:
    """By the instance's name. One whose row is blank, or that has no row, is left out."""
    if comparing.best_known is None:
        return {}
    place = ("compare", "best_known")
    if not is_file(path := resolve(config.folder, comparing.best_known)):
        raise config.document.error(place, f"names {path}, which does not exist. {why_missing(path)}")
    instances = list({instance.name: instance for instance in instances}.values())
    rows = [row for row in read_table(path, _FIELDS).rows() if row.has("instance") or not _is_blank(row)]
    fitting = fitting_rows(rows, instances, [path.parent, config.folder])
    if not fitting:
        raise config.document.error(
            place, f"has none of these instances. Name them by their paths, or as in {instances[0].name}."
        )
    values = {name: value for name, own in fitting.items() if (value := _agreed_value(name, own)) is not None}
    if not values and comparing.gap_to == "best-known":
        raise config.document.error(place, "is blank for all these instances. Fill it in, or remove gap_to.")
    return values


def _is_blank(row: Row) -> bool:
    return not row.has("best") or row.text("best").casefold() in BLANKS


def _agreed_value(name: str, rows: Sequence[Row]) -> float | None:
    filled = [row for row in rows if not _is_blank(row)]
    for row in filled[1:]:
        if row.number("best", None) != filled[0].number("best", None):
            raise row.error(
                f"{name} has another value on line {filled[0].line}. "
                "Keep one of the two rows, or write out the paths that they stand for."
            )
    return float(filled[0].number("best", None)) if filled else None


def fitting_rows(rows: Sequence[Row], instances: Sequence[Instance], folders: Sequence[Path]) -> dict[str, list[Row]]:
    """A row that is a file's path belongs to that file, in the campaign or not. Others may fit one instance."""
    by_path = {str(one.source): one.name for one in instances}
    by_spelling: dict[str, list[str]] = defaultdict(list)
    for instance in instances:
        for spelling in set(_spellings(instance)):
            by_spelling[spelling].append(instance.name)
    generated = {_folded(one.name): [one.name] for one in instances if isinstance(one.source, str)}
    numbers = {int(end[0]): one.name for one in instances if (end := re.search(r"[0-9]{1,18}$", one.name))}
    are_numbered = len(numbers) == sum(one.name[-1:].isdigit() for one in instances)

    fitting: dict[str, list[Row]] = defaultdict(list)
    by_number: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        text = row.text("instance").replace("\\", "/")
        paths = [text, *(os.path.abspath(folder / text) for folder in folders)]  # noqa: PTH100 (as instances' are)
        names = [by_path[path] for path in paths if path in by_path][:1]
        spelling = _folded(os.path.normpath(text))
        if not names and not any(map(os.path.isfile, paths[1:])):
            names = by_spelling.get(spelling) or generated.get(_EXTENSION.sub("", spelling), [])
        if len(names) > 1 and ("best" not in row.columns or not _is_blank(row)):
            raise row.error(f"{text} fits both {names[0]} and {names[1]}. Give each a row with its path.")
        for name in names:
            fitting[name].append(row)
        if not names and are_numbered and re.fullmatch(r"[0-9]{1,18}", text) and int(text) in numbers:
            by_number[numbers[int(text)]].append(row)
    return by_number | fitting


def row_for_each(
    config: Config, place: Place, path: Path, rows: Sequence[Row], instances: Sequence[Instance]
) -> dict[str, Row]:
    """By the instance's name, its one row of the table that this place of the config names."""
    fitting = fitting_rows(rows, instances, [path.parent, config.folder])
    for instance in instances:
        if not (own := fitting.get(instance.name)):
            raise config.document.error(place, f"has no row for {instance.name}. Add one to {path}.")
        if len(own) > 1:
            raise own[1].error(f"{instance.name} also has line {own[0].line}. Keep one of the two.")
    return {name: own[0] for name, own in fitting.items()}


def _spellings(instance: Instance) -> Iterator[str]:
    """Its name if it is generated. Else each ending of its path, with all, some or none of its extensions."""
    if isinstance(instance.source, str):
        yield _folded(instance.source)
        return
    parts = instance.source.parts
    for start in range(1, len(parts)):
        ending = _folded("/".join(parts[start:]))
        yield ending
        yield (bare := _EXTENSION.sub("", ending))
        if ending.endswith((".gz", ".bz2", ".xz", ".zip", ".zst")):
            yield _EXTENSION.sub("", bare)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
