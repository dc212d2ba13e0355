"""The figures of a study."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sweep.analyse.figures import COLOURS, Plot, new_axes, plain_log_ticks
from sweep.analyse.labels import shortened
from sweep.analyse.wording import size_key


def study_figures(study: Mapping[str, Any]) -> Iterator[Plot]:
    yield from _held_out(study)
    yield from _progress(study)
    yield from _importance(study)
    yield from _pareto(study)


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
        size, colour = paired[kind], COLOURS[bool(height)]
        axes.plot(sign * size["mean"], height, "o", color=colour)
        if size["low"] is not None:
            axes.plot([sign * size["low"], sign * size["high"]], [height] * 2, color=colour)
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set_yticks(range(len(rows)), shortened(label for label, _ in rows))
    axes.set(ylim=(len(rows) - 0.5, -0.5), xlabel="change of the objective" + ", %" * (kind == "per_cent"))
    caption = "On held-out instances."
    if any(paired[kind]["low"] is not None for _, paired in rows):
        caption += " Lines are 95% intervals."
    if study["ablation"]:
        caption += " Undoing a change is measured against the winner."
    yield Plot("held-out", caption, axes.figure)


def _progress(study: Mapping[str, Any]) -> Iterator[Plot]:
    if len(trials := study["progress"]) < 2:
        return
    scores, runs = (np.array([trial[name] for trial in trials]) for name in ("score", "runs"))
    promoted = np.isin([trial["trial"] for trial in trials], [promotion["trial"] for promotion in study["promotions"]])
    drawn = np.unique(np.linspace(0, len(trials) - 1, 3000).astype(int))
    axes = new_axes()
    axes.scatter(
        drawn, scores[drawn], s=4 + 40 * runs[drawn] / max(1, runs.max()), color="0.6", alpha=0.6, linewidths=0
    )
    axes.plot(np.flatnonzero(promoted), scores[promoted], "o-", color=COLOURS[1], markersize=4)
    axes.set(xlabel="candidate", ylabel="score (lower is better)")
    caption = "Scaled differences from the last incumbent. Larger dots had more runs; the line joins the incumbents."
    yield Plot("progress", caption, axes.figure)


def _importance(study: Mapping[str, Any]) -> Iterator[Plot]:
    if len(shares := sorted(study["importance"].items(), key=lambda item: -item[1])[:15]) < 2:
        return
    axes = new_axes(0.8 + 0.22 * len(shares))
    axes.barh(range(len(shares)), [100 * share for _, share in shares], color=COLOURS[0])
    axes.set_yticks(range(len(shares)), shortened(name for name, _ in shares))
    axes.set(ylim=(len(shares) - 0.5, -0.5), xlabel="importance, %")
    yield Plot("importance", "How much each parameter sets the best candidates apart (PED-ANOVA).", axes.figure)


def _pareto(study: Mapping[str, Any]) -> Iterator[Plot]:
    if len(rows := study["pareto"]) < 2:
        return
    kind = size_key(study, rows)
    sign = -1 if study["maximise"] else 1
    axes, front = new_axes(), [row for row in rows if row["on_front"]]
    axes.step([row["seconds"] for row in front], [sign * row[kind] for row in front], where="post", color=COLOURS[0])
    for number, row in enumerate(rows, 1):
        axes.plot(row["seconds"], sign * row[kind], "o", color=COLOURS[0] if row["on_front"] else "0.6")
        axes.annotate(str(number), (row["seconds"], sign * row[kind]), (4, 4), textcoords="offset points", fontsize=8)
    axes.set(
        xscale="log", xlabel="seconds a run", ylabel="objective against the defaults" + ", %" * (kind == "per_cent")
    )
    plain_log_ticks(axes.xaxis)
    yield Plot(
        "pareto",
        "Quality against run time. Numbers are the rows of the table; the line is the Pareto front.",
        axes.figure,
    )
