"""The `compare` section of a config, and the file of best-known values that it may name."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Literal

from pydantic import Field

from sweep.api.errors import suggest
from sweep.api.reading.model import Model
from sweep.api.reading.table import Row, read_table
from sweep.campaign.config import Config, OneOrMany
from sweep.campaign.found import FoundSolver
from sweep.campaign.instances import Instance

_HEADINGS = {"instance": ("name", "file", "id"), "best": ("best known", "bks", "optimum", "objective", "value")}


class Comparing(Model):
    ablation: bool = False
    best_known: str | None = None
    gap_to: Literal["best-known", "bound", "best-seen"] | None = None
    by: OneOrMany | None = None
    metrics: OneOrMany = Field(default_factory=list)


def best_known(
    config: Config, comparing: Comparing, instances: Mapping[FoundSolver, Sequence[Instance]]
) -> dict[str, float]:
    """Also checks the rest of the section against the instances."""
    document, everything = config.document, [instance for group in instances.values() for instance in group]
    attributes = {name: None for instance in everything for name in instance.attributes}
    for index, name in enumerate(comparing.by or ()):
        if name not in attributes:
            raise document.error(
                ("compare", "by", index),
                f"is {name}, which is no attribute of the instances. {suggest(name, attributes)}",
            )
    if len({found.solver.maximise for found in instances}) > 1:
        raise document.error(
            ("variants",), "mix a solver that minimises with one that maximises. Give each a config of its own."
        )
    if comparing.best_known is None:
        if comparing.gap_to == "best-known":
            raise document.error(("compare", "gap_to"), "needs a file of values. Name it in compare.best_known.")
        return {}
    if not (path := config.folder / Path(comparing.best_known).expanduser()).is_file():
        raise document.error(("compare", "best_known"), f"names {path}, which does not exist. Correct the path.")
    rows: dict[str, Row] = {}
    for row in read_table(path, _HEADINGS):
        if (first := rows.setdefault(row.text("instance").casefold(), row)).number("best", None) != row.number(
            "best", None
        ):
            raise row.error(f"{row.text('instance')} has another value on line {first.line}. Keep one.")
    values = {name: float(row.number("best", None)) for name, row in _matched(rows, everything).items()}
    if not values:
        raise document.error(
            ("compare", "best_known"), f"has none of these instances. Name them as in {everything[0].name}."
        )
    return values


def _matched(rows: Mapping[str, Row], instances: Sequence[Instance]) -> dict[str, Row]:
    """By name, by file name, or by the number that a name ends in where no two names share it."""
    stems = {PurePosixPath(name.replace("\\", "/")).stem: row for name, row in rows.items() if not name.isdigit()}
    numbers = {instance.name: re.sub(r"^.*\D|^0+", "", instance.name) for instance in instances}
    by_number = len(set(numbers.values())) == len(numbers)
    found = {
        name: rows.get(name.casefold()) or stems.get(name.casefold()) or (rows.get(number) if by_number else None)
        for name, number in numbers.items()
    }
    return {name: row for name, row in found.items() if row}
