"""The `compare` section of a config."""

from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from sweep.campaign.config.reading import Config, OneOrMany
from sweep.campaign.instances.instance import Instance
from sweep.code.found import FoundSolver
from sweep.files.model import Model
from sweep.messages.errors import suggest


class Comparing(Model):
    ablation: bool = False
    best_known: str | None = None
    gap_to: Literal["best-known", "bound", "best-seen"] | None = None
    by: OneOrMany | None = None
    metrics: OneOrMany = Field(default_factory=list)


def read_comparing(config: Config) -> Comparing:
    return config.document.validate(("compare",), config.settings.compare, Comparing, "a key of compare")


def check_comparing(config: Config, comparing: Comparing, instances: Mapping[FoundSolver, Sequence[Instance]]) -> None:
    document = config.document
    everything = [instance for group in instances.values() for instance in group]
    attributes = {name: None for instance in everything for name in instance.attributes}
    may_report_more = any(found.address.is_program for found in instances)
    for index, name in enumerate(comparing.by or ()):
        if name not in attributes and not may_report_more:
            raise document.error(
                ("compare", "by", index),
                f"is {name}, which is no attribute of the instances. {suggest(name, attributes)}",
            )
    if len({found.solver.maximise for found in instances}) > 1:
        raise document.error(
            ("variants",), "mix a solver that minimises with one that maximises. Give each a config of its own."
        )
    if comparing.best_known is None and comparing.gap_to == "best-known":
        raise document.error(("compare", "gap_to"), "needs a file of values. Name it in compare.best_known.")
