"""The figures of a study."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sweep.analyse.course_figures import course_figures
from sweep.analyse.figures import COLOURS, Plot, new_axes, plain_log_ticks
from sweep.analyse.held_out import tested_runs
from sweep.analyse.labels import shortened
from sweep.analyse.results import Results
from sweep.analyse.statistics import evenly_spaced
from sweep.analyse.wording import counted, measured, size_key

_FAILED_SCORE = 3
_MOST_NAMED = 40  # test instances


def study_figures(results: Results, study: Mapping[str, Any]) -> Iterator[Plot]:
    yield from _held_out(study)
    yield from _by_instance(results, study)
    yield from _pareto(study)


def race_figures(results: Results, study: Mapping[str, Any]) -> Iterator[Plot]:
    yield from _progress(study)
    yield from course_figures(results, study)


def _held_out(study: Mapping[str, Any]) -> Iterator[Plot]:
    rows = [("the winner against the defaults", paired)] if (paired := study["verdict"]["paired"]) else []
    rows += [
        (f"undoing {row['undone'][0] if len(row['undone']) == 1 else 'the other changes'}", row)
        for row in study["ablation"]
    ]
    rows = [(label, paired) for label, paired in rows if paired["difference"]]
    if not rows:
        return
    kind = size_key(study, [paired for _, paired in rows])
    sign = -1 if study["maximise"] else 1
    axes = new_axes(0.9 + 0.25 * len(rows))
    for height, (_, paired) in enumerate(rows):
        size = paired[kind]
        colour = COLOURS[bool(height)]
        axes.plot(sign * size["mean"], height, "o", color=colour)
        if size["low"] is not None:
            axes.plot([sign * size["low"], sign * size["high"]], [height] * 2, color=colour)
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set_yticks(range(len(rows)), shortened(label for label, _ in rows))
    axes.set(
        ylim=(len(rows) - 0.5, -0.5), xlabel=f"change of the {measured(study)}" + (", %" if kind == "per_cent" else "")
    )
    caption = "On held-out instances."
    if any(paired[kind]["low"] is not None for _, paired in rows):
        caption += " Lines are 95% intervals."
    if study["ablation"]:
        caption += " Undoing a change is measured against the winner."
    yield Plot("held-out", caption, axes.figure)


def _by_instance(results: Results, study: Mapping[str, Any]) -> Iterator[Plot]:
    if not study["verdict"]["paired"]:
        return
    own, baseline = tested_runs(results, study)
    tuned = own["objective"].to_numpy(float)
    default = baseline["objective"].to_numpy(float)
    is_solved = np.isfinite(own["loss"].to_numpy()) & np.isfinite(baseline["loss"].to_numpy())
    if not is_solved.any():
        return
    tuned = tuned[is_solved]
    default = default[is_solved]
    names = own["instance"].to_numpy()[is_solved]
    is_relative = study.get("average") != "plain" and (np.sign(tuned) * np.sign(default) > 0).all()
    changes = pd.Series(np.sign(default) * np.log(tuned / default) if is_relative else tuned - default, names)
    means = changes.groupby(level=0).mean().sort_values()
    if is_relative:
        changes = 100 * np.expm1(changes)
        means = 100 * np.expm1(means)
    axes = new_axes(0.9 + 0.17 * min(len(means), _MOST_NAMED))
    axes.scatter(changes, means.index.get_indexer(changes.index), s=8, color="0.65", linewidths=0)
    axes.plot(means, range(len(means)), "o", color=COLOURS[0], markersize=4)
    axes.axvline(0, color="0.3", linewidth=0.8)
    named = means.index if len(means) <= _MOST_NAMED else []
    axes.set_yticks(range(len(named)), shortened(named))
    axes.set(ylim=(len(means) - 0.5, -0.5), xlabel=f"change of the {measured(study)}" + (", %" if is_relative else ""))
    caption = "The winner against the defaults on each test instance. Grey dots are seeds, and blue ones their mean."
    if not is_solved.all():
        caption += f" Left out: {counted(int((~is_solved).sum()), 'pair')} of runs in which one found no solution."
    yield Plot("test-instances", caption, axes.figure)


def _progress(study: Mapping[str, Any]) -> Iterator[Plot]:
    if len(trials := study["progress"]) < 2:
        return
    scores, runs = (np.array([trial[name] for trial in trials]) for name in ("score", "runs"))
    promoted = np.isin([trial["trial"] for trial in trials], [promotion["trial"] for promotion in study["promotions"]])
    drawn = evenly_spaced(len(trials), 3000)
    axes = new_axes()
    axes.scatter(
        drawn, scores[drawn], s=4 + 40 * runs[drawn] / max(1, runs.max()), color="0.6", alpha=0.6, linewidths=0
    )
    axes.plot(np.flatnonzero(promoted), scores[promoted], "o-", color=COLOURS[1], markersize=4)
    axes.set(xlabel="candidate", ylabel="score (lower is better)")
    caption = "Scaled differences from the last incumbent. Larger dots had more runs; the line joins the incumbents."
    if (scores >= _FAILED_SCORE).any():
        caption += f" A score of {_FAILED_SCORE} stands for a failed run."
    yield Plot("progress", caption, axes.figure)


def _pareto(study: Mapping[str, Any]) -> Iterator[Plot]:
    if len(rows := study["pareto"]) < 2:
        return
    kind = size_key(study, rows)
    sign = -1 if study["maximise"] else 1
    axes = new_axes()
    front = [row for row in rows if row["on_front"]]
    axes.step([row["seconds"] for row in front], [sign * row[kind] for row in front], where="post", color=COLOURS[0])
    for number, row in enumerate(rows, 1):
        axes.plot(row["seconds"], sign * row[kind], "o", color=COLOURS[0] if row["on_front"] else "0.6")
        axes.annotate(str(number), (row["seconds"], sign * row[kind]), (4, 4), textcoords="offset points", fontsize=8)
    axes.set(
        xscale="log",
        xlabel="seconds a run",
        ylabel=f"{measured(study)} against the defaults" + (", %" if kind == "per_cent" else ""),
    )
    plain_log_ticks(axes.xaxis)
    yield Plot(
        "pareto",
        "Quality against run time. Numbers are the rows of the table; the line is the Pareto front.",
        axes.figure,
    )
