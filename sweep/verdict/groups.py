"""A verdict for each group of instances that share the value of an attribute."""

from typing import Any, NamedTuple

import pandas as pd

from sweep.verdict.comparison import Comparison, Contrast, sides_of
from sweep.verdict.judging import UNFINISHED
from sweep.verdict.labels import value_texts
from sweep.verdict.results import Results
from sweep.verdict.sequential import last_verdicts

_MOST_LEVELS = 8  # of an attribute that is grouped by without being asked for
_POOLED_GROUPS = 4


class Group(NamedTuple):
    attribute: str
    value: str
    chosen: Any  # a mask over the instances
    contrasts: list[Contrast]


def grouping_attributes(results: Results) -> list[str]:
    attributes = results.attributes
    named = results.manifest["compare"]["by"]
    if named is not None:
        return [name for name in named if name in attributes]
    return [name for name in attributes if 1 < attributes[name].nunique() <= min(_MOST_LEVELS, len(attributes) / 2)]


def groups_of(results: Results, comparison: Comparison) -> list[Group]:
    """Holm's correction is over all the groups and comparisons of one attribute."""
    finished = [one for one in comparison.contrasts if one.verdict.word != UNFINISHED]
    sides = [sides_of(results, one) for one in finished]
    groups = []
    for name in grouping_attributes(results):
        masks = _masks(results.attributes[name])
        evidence = [results.evidence_of(*own, mask) for mask in masks.values() for own in sides]
        verdicts = iter(last_verdicts(evidence, 0, results.margin, has_looked="rounds" in results.manifest))
        for text, mask in masks.items():
            contrasts = [Contrast(one.arm, one.baseline, next(verdicts), one.timing) for one in finished]
            groups.append(Group(name, text, mask, contrasts))
    return groups


def _masks(values: pd.Series) -> dict[str, Any]:
    """By the value as text. Numbers that hardly repeat are pooled into a few ranges."""
    levels = sorted(values.dropna().unique(), key=lambda level: (isinstance(level, str), level))
    if pd.api.types.is_numeric_dtype(values) and len(levels) > max(_MOST_LEVELS, len(values) / 2):
        bins = pd.qcut(values, _POOLED_GROUPS, labels=False, duplicates="drop")
        masks = [(bins == number).to_numpy() for number in sorted(bins.dropna().unique())]
        return {f"{values[mask].min():g} to {values[mask].max():g}": mask for mask in masks}
    return {text: (values == level).to_numpy() for level, text in zip(levels, value_texts(levels), strict=True)}
