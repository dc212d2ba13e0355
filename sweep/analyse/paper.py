"""The table that papers print: for each instance and setting, the best, the mean, the deviation and the time."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.analyse.formats import MOST_DECIMALS, decimals_for, latex_text, number_text
from sweep.analyse.results import Results

_HEADINGS = {"best": "Best", "mean": "Mean", "deviation": "SD", "seconds": "Time (s)"}
_COMPARED = ("best", "mean")
_INCOMPLETE = r"$^\dagger$"
_EQUAL = 1e-12  # relative; sums of the same values in another order differ by less


def paper_table(results: Results) -> str:
    """For `booktabs`."""
    cells = _cells(results)
    decimals = {name: _decimals(results, cells, name) for name in _HEADINGS}
    width = len(_HEADINGS)
    count = len(results.arms)
    groups = [rf"\multicolumn{{{width}}}{{c}}{{{latex_text(arm.label)}}}" for arm in results.arms]
    rules = [rf"\cmidrule(lr){{{2 + width * arm}-{1 + width * (arm + 1)}}}" for arm in range(count)]
    lines = [
        r"% needs \usepackage{booktabs}",
        f"% Of the {results.measure.name}, over the seeds. Bold marks the best of these in a row.",
        "% A dagger marks a setting with failed or missing runs. Its other runs give the figures, but no bold mean.",
        rf"\begin{{tabular}}{{l{'r' * width * count}}}",
        r"\toprule",
        _line(["", *groups]),
        " ".join(rules),
        _line(["Instance", *list(_HEADINGS.values()) * count]),
        r"\midrule",
        *(_row(latex_text(name), cells.loc[name], results.sign, decimals) for name in results.instances),
        r"\midrule",
        *_summary(results, cells, decimals),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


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


def _decimals(results: Results, cells: pd.DataFrame, column: str) -> int:
    """Enough that the best of a row never looks the same as one that is worse."""
    decimals = decimals_for(cells[column].dropna().tolist())
    if column == "deviation":
        return max(_decimals(results, cells, "mean"), min(1, decimals))
    if column in _COMPARED:
        losses = results.sign * cells[column]
        least = losses.groupby(level=0).transform("min")
        is_worse = losses.notna() & ~np.isclose(losses, least, rtol=_EQUAL, atol=0)
        while decimals < MOST_DECIMALS and (is_worse & (losses.round(decimals) == least.round(decimals))).any():
            decimals += 1
    return decimals


def _summary(results: Results, cells: pd.DataFrame, decimals: dict[str, int]) -> list[str]:
    """Over the instances that every setting has solved, so that all means are of the same."""
    shared = cells[cells["mean"].notna().groupby(level=0).transform("all")]
    if shared.empty:
        return []
    means = shared.groupby(level=1).mean().assign(incomplete=shared["incomplete"].groupby(level=1).any())
    count = len(shared) // len(results.arms)
    label = "Mean" if count == len(results.instances) else f"Mean of {count} solved by all"
    return [_row(label, means, results.sign, decimals | {"best": max(decimals["best"], decimals["mean"])})]


def _row(label: str, cells: pd.DataFrame, sign: int, decimals: dict[str, int]) -> str:
    """`cells` has a row for each setting."""
    texts = [label]
    for _, cell in cells.iterrows():
        for name in _HEADINGS:
            text = "--" if math.isnan(cell[name]) else number_text(cell[name], decimals[name]).replace("-", "$-$")
            if name in _COMPARED and len(cells) > 1:
                is_best = math.isclose(cell[name], sign * (sign * cells[name]).min(), rel_tol=_EQUAL)
                if is_best and not (name == "mean" and cell["incomplete"]):
                    text = rf"\textbf{{{text}}}"
            texts.append(text + _INCOMPLETE if name == "mean" and cell["incomplete"] else text)
    return _line(texts)


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
