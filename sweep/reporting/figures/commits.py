"""Quality by commit."""

import math
from collections.abc import Iterator

from sweep.reporting.figures.drawing import COLOURS, Plot, new_axes
from sweep.verdict.comparison import Comparison
from sweep.verdict.equivalence import change_in_per_cent
from sweep.verdict.labels import short
from sweep.verdict.results import Results

_FEWEST_COMMITS = 3
_MOST_COMMITS = 60


def by_commit(results: Results, comparison: Comparison) -> Iterator[Plot]:
    """The oldest is at the top, and the working tree last."""
    variants = results.manifest.get("variants", {})
    commits = {index: variants.get(arm.variant, {}).get("commit") for index, arm in enumerate(results.arms)}
    order = sorted((arm for arm in commits if commits[arm]), key=lambda arm: commits[arm]["order"])
    is_one_line = len({results.arms[arm].variant for arm in order}) == len(order)
    if not is_one_line or len({tuple(commits[arm]["order"]) for arm in order}) < _FEWEST_COMMITS:
        return
    note = f" Only the last {_MOST_COMMITS} of {len(order)} are shown." if len(order) > _MOST_COMMITS else ""
    order = order[-_MOST_COMMITS:]
    changes = {one.arm: change_in_per_cent(one.verdict.evidence) for one in comparison.contrasts}
    axes = new_axes(1.1 + 0.24 * len(order))
    means = []
    for place, arm in enumerate(order):
        change = changes.get(arm)
        means.append(results.sign * change.mean if change else math.nan if arm else 0)
        if change and change.low is not None and change.high is not None:
            axes.hlines(
                place, results.sign * change.low, results.sign * change.high, color=COLOURS[0], alpha=0.5, linewidth=3
            )
    axes.plot(means, range(len(order)), "o-", color=COLOURS[0], markersize=4, linewidth=0.8)
    axes.axvline(0, color="0.4", linewidth=0.8)
    labels = [f"{short(results.arms[arm].label, 14)}: {short(commits[arm]['title'], 36)}" for arm in order]
    axes.set_yticks(range(len(order)), labels, fontsize=8)
    axes.set(ylim=(len(order) - 0.5, -0.5), xlabel=f"change of the {results.measure.name}, %")
    caption = (
        f"By commit, from the oldest down: the change from “{results.arms[0].label}”, with its 95% interval.{note}"
    )
    yield Plot("by-commit", caption, axes.figure)
