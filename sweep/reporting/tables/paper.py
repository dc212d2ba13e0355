"""The table that papers print: for each instance and setting, the best, the mean, the deviation and the time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.reporting.tables.formats import MOST_DECIMALS, decimals_for, decimals_to_show, number_text
from sweep.reporting.tables.latex import even_pieces, latex_file, latex_line, latex_text, tabulars
from sweep.verdict.results import Results

_HEADINGS = {"best": "Best", "mean": "Mean", "deviation": "SD", "seconds": "Time (s)"}
_SETTINGS_ABREAST = 3  # more would shrink the type until it could not be read
_BAND_POWERS = 4  # of ten, within which instances count as of one size
_COMPARED = ("best", "mean")
_INCOMPLETE = r"$^\dagger$"
_EQUAL = 1e-12  # relative; sums of the same values in another order differ by less


class _Row(NamedTuple):
    label: str
    groups: list[list[str]]  # the cells of each setting

    def line(self, arms: Sequence[int]) -> str:
        return latex_line([self.label, *(text for arm in arms for text in self.groups[arm])])


def paper_table(results: Results) -> str:
    """Many settings are shared out among several tables. Bold is still the best of them all."""
    cells = _cells(results)
    decimals = _decimals_by_instance(results, cells)
    of_time = {"seconds": decimals_for(cells["seconds"].dropna().tolist())}
    body = [
        _row(latex_text(name), cells.loc[name], results.sign, decimals[name] | of_time) for name in results.instances
    ]
    foot = _summary(results, cells, of_time)
    tables = []
    for arms in even_pieces(range(len(results.arms)), _SETTINGS_ABREAST):
        head = _head([results.arms[arm].label for arm in arms])
        alignment = "l" + "r" * len(_HEADINGS) * len(arms)
        tables += tabulars(alignment, head, [row.line(arms) for row in body], [row.line(arms) for row in foot])
    notes = [
        f"Of the {results.measure.name}, over the seeds. Bold marks an instance's best, among all the settings.",
        "A dagger marks a setting with failed or missing runs. Its other runs give the figures, but no bold mean.",
    ]
    return latex_file(tables, notes)


def _head(labels: Sequence[str]) -> list[str]:
    width = len(_HEADINGS)
    groups = [rf"\multicolumn{{{width}}}{{c}}{{{latex_text(label)}}}" for label in labels]
    rules = [rf"\cmidrule(lr){{{2 + width * arm}-{1 + width * (arm + 1)}}}" for arm in range(len(labels))]
    return [
        latex_line(["", *groups]),
        " ".join(rules),
        latex_line(["Instance", *list(_HEADINGS.values()) * len(labels)]),
    ]


def _cells(results: Results) -> pd.DataFrame:
    """A row for each instance and setting."""
    runs = results.runs
    places = [runs["instance"], runs["arm"]]
    is_solved = runs["status"] == "ok"
    values = runs["objective"].where(is_solved).groupby(places)
    cells = pd.DataFrame(
        {
            "best": values.max() if results.maximise else values.min(),
            "mean": values.mean(),
            "deviation": values.std(),
            "seconds": runs["seconds"].groupby(places).mean(),
            "incomplete": ~is_solved.groupby(places).all(),
        }
    )
    cells = cells.reindex(pd.MultiIndex.from_product([results.instances, range(len(results.arms))]))
    return cells.assign(incomplete=cells["incomplete"].ne(False))


def _decimals_by_instance(results: Results, cells: pd.DataFrame) -> dict[str, dict[str, int]]:
    """Instances share their decimals, unless they differ so much in size that some would lose all digits."""
    powers = np.log10(cells["mean"].abs().replace(0, math.nan).groupby(level=0).median())
    bands = ((powers - powers.median()) / _BAND_POWERS).round().fillna(0)
    decimals: dict[str, dict[str, int]] = {}
    for _, names in bands.groupby(bands):
        decimals |= dict.fromkeys(names.index, _decimals(results, cells.loc[names.index]))
    return decimals


def _decimals(results: Results, cells: pd.DataFrame) -> dict[str, int]:
    """The best and the mean are rounded alike, or a mean could look better than its best."""
    best, mean = (_to_tell_apart(results, cells, column) for column in _COMPARED)
    mean = max(best, mean)
    is_whole = (cells["best"].dropna() % 1 == 0).all()
    deviation = max(mean, min(1, decimals_for(cells["deviation"].dropna().tolist())))
    return {"best": 0 if is_whole else mean, "mean": mean, "deviation": deviation}


def _to_tell_apart(results: Results, cells: pd.DataFrame, column: str) -> int:
    """Enough that the best of a row never looks the same as one that is worse."""
    values = cells[column].dropna().tolist()
    decimals = max([decimals_for(values), *map(decimals_to_show, values)])
    losses = results.sign * cells[column]
    least = losses.groupby(level=0).transform("min")
    is_worse = losses.notna() & ~np.isclose(losses, least, rtol=_EQUAL, atol=0)
    while decimals < MOST_DECIMALS and (is_worse & (losses.round(decimals) == least.round(decimals))).any():
        decimals += 1
    return decimals


def _summary(results: Results, cells: pd.DataFrame, of_time: dict[str, int]) -> list[_Row]:
    """Over the instances that every setting has solved, so that all means are of the same."""
    shared = cells[cells["mean"].notna().groupby(level=0).transform("all")]
    if shared.empty:
        return []
    means = shared.groupby(level=1).mean().assign(incomplete=shared["incomplete"].groupby(level=1).any())
    count = len(shared) // len(results.arms)
    label = "Mean" if count == len(results.instances) else f"Mean of {count} solved by all"
    decimals = _decimals(results, pd.concat({label: means}))
    return [_row(label, means, results.sign, decimals | of_time)]


def _row(label: str, cells: pd.DataFrame, sign: int, decimals: dict[str, int]) -> _Row:
    """`cells` has a row for each setting."""
    groups = []
    for _, cell in cells.iterrows():
        texts = []
        for name in _HEADINGS:
            text = "--" if math.isnan(cell[name]) else number_text(cell[name], decimals[name]).replace("-", "$-$")
            if name in _COMPARED and len(cells) > 1:
                is_best = math.isclose(cell[name], sign * (sign * cells[name]).min(), rel_tol=_EQUAL)
                if is_best and not (name == "mean" and cell["incomplete"]):
                    text = rf"\textbf{{{text}}}"
            texts.append(text + _INCOMPLETE if name == "mean" and cell["incomplete"] else text)
        groups.append(texts)
    return _Row(label, groups)
