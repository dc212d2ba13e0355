"""The figures of a study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweep.messages.wording import counted
from sweep.reporting.figures.course import course_figures
from sweep.reporting.figures.drawing import COLOURS, Plot, new_axes, plain_log_ticks
from sweep.verdict.held_out import Duel, Review, tested_runs
from sweep.verdict.judging import log_ratios
from sweep.verdict.labels import shortened
from sweep.verdict.results import Results
from sweep.verdict.statistics import evenly_spaced
from sweep.verdict.study_record import EARLIER, FAILED_SCORE, StudyRecord, is_shown_in_per_cent

_MOST_NAMED = 40  # test instances


def study_figures(results: Results, review: Review) -> Iterator[Plot]:
    study = review.study
    yield from _held_out(study, review.against_earlier)
    yield from _by_instance(results, study)
    yield from _pareto(study)


def race_figures(results: Results, study: StudyRecord) -> Iterator[Plot]:
    yield from _progress(study)
    yield from course_figures(results, study)


def _held_out(study: StudyRecord, earlier: Duel | None) -> Iterator[Plot]:
    rows = [("the winner against the defaults", paired)] if (paired := study.verdict.paired) else []
    rows += [(f"against the {EARLIER}", earlier.held_out.paired)] if earlier else []
    rows += [
        (f"undoing {row.undone[0] if len(row.undone) == 1 else 'the other changes'}", row) for row in study.ablation
    ]
    in_per_cent = is_shown_in_per_cent(study.average, [paired for _, paired in rows if paired.difference])
    sizes = [(label, size) for label, paired in rows if (size := paired.size(in_per_cent))]
    if not sizes:
        return
    sign = -1 if study.maximise else 1
    axes = new_axes(0.9 + 0.25 * len(sizes))
    for height, (label, size) in enumerate(sizes):
        colour = COLOURS[label.startswith("undoing")]
        axes.plot(sign * size.mean, height, "o", color=colour)
        if size.low is not None and size.high is not None:
            axes.plot([sign * size.low, sign * size.high], [height] * 2, color=colour)
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set_yticks(range(len(sizes)), shortened(label for label, _ in sizes))
    axes.set(ylim=(len(sizes) - 0.5, -0.5), xlabel=f"change of the {study.measured}" + (", %" if in_per_cent else ""))
    caption = "On held-out instances."
    if any(size.low is not None for _, size in sizes):
        caption += " Lines are 95% intervals."
    if study.ablation:
        caption += " Undoing a change is measured against the winner."
    yield Plot("held-out", caption, axes.figure)


def _by_instance(results: Results, study: StudyRecord) -> Iterator[Plot]:
    if not study.verdict.paired:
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
    is_relative = study.average != "plain" and (np.sign(tuned) * np.sign(default) > 0).all()
    changes = pd.Series(log_ratios(tuned, default) if is_relative else tuned - default, names)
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
    axes.set(ylim=(len(means) - 0.5, -0.5), xlabel=f"change of the {study.measured}" + (", %" if is_relative else ""))
    caption = "The winner against the defaults on each test instance. Grey dots are seeds, and blue ones their mean."
    if not is_solved.all():
        caption += f" Left out: {counted(int((~is_solved).sum()), 'pair')} of runs in which one found no solution."
    yield Plot("test-instances", caption, axes.figure)


def _progress(study: StudyRecord) -> Iterator[Plot]:
    if len(trials := study.progress) < 2:
        return
    scores = np.array([trial.score for trial in trials], float)
    runs = np.array([trial.runs for trial in trials])
    promoted = np.isin([trial.trial for trial in trials], [promotion.trial for promotion in study.promotions])
    drawn = evenly_spaced(len(trials), 3000)
    axes = new_axes()
    axes.scatter(
        drawn, scores[drawn], s=4 + 40 * runs[drawn] / max(1, runs.max()), color="0.6", alpha=0.6, linewidths=0
    )
    axes.plot(np.flatnonzero(promoted), scores[promoted], "o-", color=COLOURS[1], markersize=4)
    axes.set(xlabel="candidate", ylabel="score (lower is better)")
    caption = "Scaled differences from the last leader. Larger dots had more runs; the line joins the leaders."
    if (scores >= FAILED_SCORE).any():
        caption += f" A score of {FAILED_SCORE:g} stands for a failed run."
    yield Plot("progress", caption, axes.figure)


def _pareto(study: StudyRecord) -> Iterator[Plot]:
    if len(rows := study.pareto) < 2:
        return
    in_per_cent = is_shown_in_per_cent(study.average, rows)
    sign = -1 if study.maximise else 1
    axes = new_axes()
    front = [row for row in rows if row.on_front]
    axes.step(
        [row.seconds for row in front], [sign * row.size(in_per_cent) for row in front], where="post", color=COLOURS[0]
    )
    for number, row in enumerate(rows, 1):
        axes.plot(row.seconds, sign * row.size(in_per_cent), "o", color=COLOURS[0] if row.on_front else "0.6")
        axes.annotate(
            str(number), (row.seconds, sign * row.size(in_per_cent)), (4, 4), textcoords="offset points", fontsize=8
        )
    axes.set(
        xscale="log",
        xlabel="seconds a run",
        ylabel=f"{study.measured} against the defaults" + (", %" if in_per_cent else ""),
    )
    plain_log_ticks(axes.xaxis)
    yield Plot(
        "pareto",
        "Quality against run time. Numbers are the rows of the table; the line is the Pareto front.",
        axes.figure,
    )
