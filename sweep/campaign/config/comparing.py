"""The `compare` section of a config."""

from collections.abc import Collection, Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from sweep.campaign.config.reading import Config, OneOrMany, per_cent
from sweep.campaign.instances.instance import Instance
from sweep.code.found import FoundSolver
from sweep.files.model import Model
from sweep.messages.errors import suggest


def _margin(value: object) -> float | None:
    return None if value is None else per_cent(value)


class Comparing(Model):
    ablation: bool = False
    best_known: str | None = None
    gap_to: Literal["best-known", "bound", "best-seen"] | None = None
    by: OneOrMany | None = None
    metrics: OneOrMany = Field(default_factory=list)
    stop_early: bool = False
    margin: Annotated[object, AfterValidator(_margin)] = None  # per cent
    maximise: bool = False  # for tables alone


def read_comparing(config: Config) -> Comparing:
    return config.document.validate(("compare",), config.settings.compare, Comparing, "a key of compare")


def check_comparing(
    config: Config, comparing: Comparing, solvers: Collection[FoundSolver], everything: Sequence[Instance]
) -> None:
    document = config.document
    if comparing.maximise and any(not found.solver.maximise for found in solvers):
        raise document.error(("compare", "maximise"), "is for tables alone, and the solver minimises. Remove it.")
    attributes = {name: None for instance in everything for name in instance.attributes}
    may_report_more = any(found.address.is_program for found in solvers)
    for index, name in enumerate(comparing.by or ()):
        if name not in attributes and not may_report_more:
            raise document.error(
                ("compare", "by", index),
                f"is {name}, which is no attribute of the instances. {suggest(name, attributes)}",
            )
    if len({found.solver.maximise for found in solvers}) > 1:
        raise document.error(
            ("variants",), "mix a solver that minimises with one that maximises. Give each a config of its own."
        )
    if comparing.best_known is None and comparing.gap_to == "best-known":
        raise document.error(("compare", "gap_to"), "needs a file of values. Name it in compare.best_known.")
