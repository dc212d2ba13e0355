"""The figures of how a study went over time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from matplotlib.ticker import LogLocator

from sweep.reporting.figures.drawing import COLOURS, Plot, new_axes, plain_log_ticks
from sweep.verdict.held_out import is_held_out
from sweep.verdict.results import Results
from sweep.verdict.statistics import Floats
from sweep.verdict.study_record import StudyRecord

_MOST_LINES = 1500
_SLICES = 120
_UNITS = (("hours", 3600), ("minutes", 60), ("seconds", 1))
_FEWEST_UNITS = 3  # that a time axis spans, unless they are seconds
_PAUSES = "Pauses between the commands that made the runs are left out."


def course_figures(results: Results, study: StudyRecord) -> Iterator[Plot]:
    runs = _timed_runs(results)
    if len(runs) < 2 or not runs["end"].max() > 0:
        return
    unit, length = next((one for one in _UNITS if runs["end"].max() >= _FEWEST_UNITS * one[1]), _UNITS[-1])
    runs[["start", "end"]] /= length
    is_tested = is_held_out(runs, study) & bool(study.verdict.paired or study.verdict.first_seed)
    note = f" {_PAUSES}" if runs["batch"].nunique() > 1 else ""
    yield _race(runs[~is_tested], study, unit, note)
    yield _busy(runs, is_tested, unit, note)


def _timed_runs(results: Results) -> pd.DataFrame:
    """With their `start` and `end` in seconds, each command's runs following the last one's."""
    keys = pa.array(results.runs["key"].tolist(), pa.string())
    finished = results.campaign.store.read("runs", keys, ["key", "finished"]).to_pandas()
    runs = results.runs.merge(finished, on="key").dropna(subset=["finished", "seconds"])
    runs["end"] = (runs["finished"] - runs["finished"].min()).dt.total_seconds()
    runs["start"] = runs["end"] - runs["seconds"]
    spans = runs.groupby("batch", dropna=False).agg(first=("start", "min"), last=("end", "max")).sort_values("first")
    shifts = (spans["last"] - spans["first"]).cumsum() - spans["last"]
    runs[["start", "end"]] = runs[["start", "end"]].add(runs["batch"].map(shifts).astype(float), axis=0)
    return runs


def _race(runs: pd.DataFrame, study: StudyRecord, unit: str, note: str) -> Plot:
    lives = runs.groupby("variant").agg(start=("start", "min"), end=("end", "max"), runs=("key", "size"))
    lives = lives.sort_values("start")
    leaders = lives[lives.index.isin([promotion.trial for promotion in study.promotions])]
    winners = lives[lives.index.isin(study.winners)]
    drawn = lives.iloc[:: max(1, len(lives) // _MOST_LINES)]
    axes = new_axes()
    for group, colour in ((drawn, "0.65"), (leaders, COLOURS[0]), (winners, COLOURS[1])):
        axes.hlines(group["runs"], group["start"], group["end"], color=colour, linewidth=1.2)
        axes.plot(group["end"], group["runs"], "o", color=colour, markersize=2.5)
    axes.set(xlabel=unit, ylabel="the candidate's runs", yscale="log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    plain_log_ticks(axes.yaxis)
    caption = (
        "The race and the final: a line from each candidate's first run to its last. "
        "Blue ones led the race for a time, and orange is for a winner."
    )
    return Plot("race", caption + note, axes.figure)


def _busy(runs: pd.DataFrame, is_tested: pd.Series, unit: str, note: str) -> Plot:
    edges = np.linspace(0, runs["end"].max(), _SLICES + 1)
    training = _under_way(runs[~is_tested], edges)
    everything = _under_way(runs, edges)
    axes = new_axes(2.4)
    axes.stairs(everything, edges, fill=True, color=COLOURS[1])
    axes.stairs(training, edges, fill=True, color=COLOURS[0])
    axes.set(xlabel=unit, ylabel="workers busy", xlim=(0, edges[-1]))
    caption = f"Workers in the solver: {everything.mean():.1f} on average. Orange is the test and what follows it."
    return Plot("workers", caption + note, axes.figure)


def _under_way(runs: pd.DataFrame, edges: Floats) -> Floats:
    """The mean number of runs between each two edges."""
    starts = runs["start"].to_numpy()
    ends = runs["end"].to_numpy()
    worked = np.array([(np.minimum(ends, edge) - np.minimum(starts, edge)).sum() for edge in edges])
    return np.diff(worked) / np.diff(edges)
