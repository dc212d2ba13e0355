"""How far a study, an ablation or the shards of a campaign have come."""

import json

import pyarrow as pa

from sweep.campaign.shards import as_ranges
from sweep.messages.wording import duration
from sweep.store.campaigns import Campaign, asks_as_it_goes
from sweep.store.live import running_shards
from sweep.store.shards import standing_of


def shards_in_words(campaign: Campaign, members: pa.Table, runs: pa.Table) -> str | None:
    """Those that are behind or have failed runs, in ranges that a scheduler takes."""
    if not (standing := standing_of(campaign, members, runs)):
        return None
    behind, failing, among = standing
    alive = {shard.number for shard in running_shards(campaign) if shard.among == among}
    groups = {"running": alive.intersection(behind), "not running": set(behind) - alive, "with failed runs": failing}
    lists = [f"{','.join(as_ranges(numbers))} {state}" for state, numbers in groups.items() if numbers]
    if behind:
        return f"{len(behind)} of {among} shards behind: {'; '.join(lists)}"
    return f"of {among} shards, {lists[0]}" if failing else None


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
