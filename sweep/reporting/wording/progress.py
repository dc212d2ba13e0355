"""How far a study or an ablation has come, by the clock that it keeps in its folder."""

import json

from sweep.messages.wording import duration
from sweep.store.campaigns import Campaign, asks_as_it_goes


def progress_of(campaign: Campaign, stored: int) -> str | None:
    """How much of its budget is spent, in words. None for any other campaign."""
    try:
        clock = json.loads(campaign.clock_file.read_text())
        runs, seconds = clock["limits"]
    except (OSError, ValueError, KeyError):
        return None
    if not asks_as_it_goes(campaign.manifest()):
        return None
    spent = []
    if runs:
        spent.append(f"{stored:,} of {runs:,} runs")
    if isinstance(seconds, int | float):
        spent.append(f"{duration(clock['seconds'])} of {duration(seconds)}")
    used, allowed = clock.get("solver_time", (0, None))
    if allowed:
        spent.append(f"{used / allowed:.0%} of the solver time")
    state = "finished" if campaign.has_concluded() else "unfinished"
    return f"{state}, {' and '.join(spent)}"
