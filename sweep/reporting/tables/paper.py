"""The table that papers print: for each instance and setting, the best, the mean, the deviation and the time."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.reporting.tables.formats import MOST_DECIMALS, decimals_for, decimals_to_show, number_text
from sweep.reporting.tables.latex import even_pieces, latex_file, latex_line, latex_text, tabulars
from sweep.verdict.foreign import FOREIGN_SECONDS
from sweep.verdict.results import Results

_HEADINGS = {"best": "Best", "mean": "Mean", "gap": r"Gap (\%)", "deviation": "SD", "seconds": "Time (s)"}
_SETTINGS_ABREAST = 3  # more would shrink the type until it could not be read
_BAND_POWERS = 4  # of ten, within which instances count as of one size
_COMPARED = ("best", "mean")
_INCOMPLETE = r"$^\dagger$"
_NEW = r"$^\ast$"
_FOREIGN = r"$^\ddagger$"
_GAP_DECIMALS = 2
_EQUAL = 1e-12  # relative; sums of the same values in another order differ by less


class _Row(NamedTuple):
    labels: list[str]  # its name, and the best known value if the table has those
    groups: list[list[str]]  # the cells of each setting

    def line(self, arms: Sequence[int]) -> str:
        return latex_line([*self.labels, *(text for arm in arms for text in self.groups[arm])])


def paper_table(results: Results) -> str:
    """Many settings are shared out among several tables. Bold is still the best of them all."""
    known = _known(results)
    cells = _cells(results)
    decimals = _decimals_by_instance(results, cells)
    fixed = {"seconds": decimals_for(cells["seconds"].dropna().tolist()), "gap": _GAP_DECIMALS}
    body = []
    for name in results.instances:
        own = decimals[name] | fixed
        value = _text(known.get(name, math.nan), max(own["best"], _decimals_of(known.get(name, 0))))
        body.append(_row([latex_text(name), *[value] * bool(known)], cells.loc[name], results.sign, own))
    foot = _summary(results, cells, fixed)
    columns = [name for name in _HEADINGS if name in cells]
    tables = []
    for arms in even_pieces(range(len(results.arms)), _SETTINGS_ABREAST):
        alignment = "l" + "r" * (bool(known) + len(columns) * len(arms))
        head = _head(results, arms, columns)
        tables += tabulars(alignment, head, [row.line(arms) for row in body], [row.line(arms) for row in foot])
    notes = [
        f"Of the {results.measure.name}, over the seeds. Bold marks an instance's best, among all the settings.",
        "A dagger marks a setting with failed or missing runs. Its other runs give the figures, but no bold mean.",
    ]
    if known:
        of = _gap_column(results, cells)
        notes.append(f"BKS is the best known value, and a star marks a better one. The gap is that of the {of}.")
    if any(map(results.is_foreign, range(len(results.arms)))):
        notes.append("A double dagger marks times from another machine.")
    return latex_file(tables, notes)


def _known(results: Results) -> dict[str, float]:
    return results.manifest["best_known"] if results.measure.kind == "objective" else {}


def _gap_column(results: Results, cells: pd.DataFrame) -> str:
    """The same for all settings, and the one that the verdicts go by."""
    has_only_bests = (cells["mean"].isna() & cells["best"].notna()).any()
    return "best" if has_only_bests or results.manifest.get("best_of", 1) > 1 else "mean"


def _decimals_of(value: float) -> int:
    return next((count for count in range(MOST_DECIMALS) if math.isclose(round(value, count), value)), MOST_DECIMALS)


def _head(results: Results, arms: Sequence[int], columns: Sequence[str]) -> list[str]:
    first = ["Instance", *["BKS"] * bool(_known(results))]
    width = len(columns)
    groups = [rf"\multicolumn{{{width}}}{{c}}{{{latex_text(results.arms[arm].label)}}}" for arm in arms]
    starts = [len(first) + 1 + width * place for place in range(len(arms))]
    headings = [
        _HEADINGS[name] + _FOREIGN * (name == "seconds" and results.is_foreign(arm)) for arm in arms for name in columns
    ]
    return [
        latex_line([*[""] * len(first), *groups]),
        " ".join(rf"\cmidrule(lr){{{start}-{start + width - 1}}}" for start in starts),
        latex_line([*first, *headings]),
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
            "seconds": runs["seconds"].fillna(runs.get(FOREIGN_SECONDS, math.nan)).groupby(places).mean(),
            "incomplete": ~is_solved.groupby(places).all(),
        }
    )
    cells = cells.reindex(pd.MultiIndex.from_product([results.instances, range(len(results.arms))]))
    names = cells.index.get_level_values(0)
    variants = np.array([arm.variant for arm in results.arms])[cells.index.get_level_values(1)]
    for table in results.manifest.get("foreign", ()):
        for column, printed in table["printed"].items():
            cells[column] = cells[column].mask(variants == table["variant"], names.map(printed).to_numpy(float))
    if known := _known(results):
        reference = names.map(known).to_numpy(float)
        excess = results.sign * (cells[_gap_column(results, cells)] - reference)
        cells["gap"] = 100 * excess / np.where(reference == 0, math.nan, np.abs(reference))
        # A published value may have been rounded, so a new one must be better by more than that.
        rounding = np.array([0.5 * 10.0 ** -_decimals_of(known.get(name, 0)) for name in names])
        cells["is_new"] = results.sign * (reference - cells["best"]) > rounding
    return cells.assign(incomplete=cells["incomplete"].eq(True))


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


def _summary(results: Results, cells: pd.DataFrame, fixed: dict[str, int]) -> list[_Row]:
    """Over the instances that every setting has solved, so that all means are of the same."""
    shared = cells[cells["mean"].fillna(cells["best"]).notna().groupby(level=0).transform("all")]
    if shared.empty:
        return []
    means = shared.groupby(level=1).mean().assign(incomplete=shared["incomplete"].groupby(level=1).any(), is_new=False)
    count = len(shared) // len(results.arms)
    label = "Mean" if count == len(results.instances) else f"Mean of {count} solved by all"
    decimals = _decimals(results, pd.concat({label: means}))
    return [_row([label, *[""] * bool(_known(results))], means, results.sign, decimals | fixed)]


def _text(value: float, decimals: int) -> str:
    return "--" if math.isnan(value) else number_text(value, decimals).replace("-", "$-$")


def _row(labels: list[str], cells: pd.DataFrame, sign: int, decimals: dict[str, int]) -> _Row:
    """`cells` has a row for each setting."""
    groups = []
    for _, cell in cells.iterrows():
        marks = {"mean": _INCOMPLETE if cell["incomplete"] else "", "best": _NEW if cell.get("is_new") else ""}
        texts = []
        for name in (name for name in _HEADINGS if name in cells):
            text = _text(cell[name], decimals[name])
            has_no_rival = cells[name].count() < 2 <= cells["best"].count()  # as a mean beside another's best
            if name in _COMPARED and len(cells) > 1 and not has_no_rival:
                is_best = math.isclose(cell[name], sign * (sign * cells[name]).min(), rel_tol=_EQUAL)
                if is_best and not (name == "mean" and cell["incomplete"]):
                    text = rf"\textbf{{{text}}}"
            texts.append(text + marks.get(name, ""))
        groups.append(texts)
    return _Row(labels, groups)
