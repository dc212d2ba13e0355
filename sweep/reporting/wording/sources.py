"""What a comparison's findings must say of how they came about: tables, early stops and repeated looks."""

import pandas as pd

from sweep.campaign.foreign.headings import BEST, MEAN
from sweep.campaign.foreign.variants import RUNS
from sweep.messages.wording import counted, listed
from sweep.verdict.comparison import Comparison
from sweep.verdict.foreign import FOREIGN_SECONDS
from sweep.verdict.results import Results
from sweep.verdict.statistics import ALPHA

_NAMED = 5


def table_lines(results: Results) -> list[str]:
    lines = []
    runs = results.runs
    for table in results.manifest.get("foreign", ()):
        own = runs[runs["variant"] == table["variant"]]
        kinds = {RUNS: "single runs", MEAN: "means", BEST: "the best of several runs"}
        kind = kinds.get(table["kind"], "taken for means or single runs; if they are the best of several, give best_of")
        line = f"“{table['variant']}” is from {table['file']}, whose values are {kind}."
        planned = results.manifest["rounds"]["instances"] if "rounds" in results.manifest else results.instances
        if lacking := pd.Index(planned).difference(own["instance"], sort=False).tolist():
            names = listed(lacking, most=_NAMED)
            line += f" It has none for {counted(len(lacking), 'instance')}, which its verdict leaves out: {names}."
        lines.append(line)
    if FOREIGN_SECONDS in runs and runs[FOREIGN_SECONDS].notna().any():
        lines.append("Foreign seconds are from other machines, so no verdict or ratio uses them.")
    if (count := results.manifest.get("best_of", 1)) > 1:
        lines.append(f"Every setting is judged by its best of {count} runs on each instance, and not by its mean.")
    return lines


def look_lines(results: Results, comparison: Comparison) -> list[str]:
    lines = []
    if (course := comparison.course) and course.ends and not course.awaited:
        own = results.runs[~results.runs["is_foreign"]]
        planned = course.slots * own["arm"].nunique()
        lines.append(
            f"Stopping early took {len(own):,} of the {planned:,} runs. The p-values and intervals allow for every "
            "look, but a change that stops a comparison early tends to look larger than it is."
        )
    if (looks := results.manifest.get("looks", 1)) > 1:
        lines.append(
            f"Warning: these settings have been compared {looks} times in this store, with other seeds or instances. "
            "Each time is another look, and another chance of a lucky verdict: "
            f"trust only a p below {ALPHA / looks:.2g}. `stop_early` allows for its own looks."
        )
    return lines
