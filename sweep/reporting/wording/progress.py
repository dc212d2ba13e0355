"""How far a study, an ablation or the shards of a campaign have come."""

import json

import pyarrow as pa

from sweep.campaign.shards import as_ranges
from sweep.messages.wording import duration
from sweep.store.campaigns import Campaign, asks_as_it_goes
from sweep.store.live import running_shards
from sweep.store.shards import shards_behind


def shards_in_words(campaign: Campaign, members: pa.Table, stored: pa.ChunkedArray) -> str | None:
    """Those that are behind, in ranges that a scheduler takes. `stored` has keys."""
    if not (behind := shards_behind(campaign, members, stored.combine_chunks())):
        return None
    alive = {shard.number for shard in running_shards(campaign) if shard.among == behind.among}
    groups = {"running": alive.intersection(behind.shards), "not running": set(behind.shards) - alive}
    lists = [f"{','.join(as_ranges(numbers))} {state}" for state, numbers in groups.items() if numbers]
    return f"{len(behind.shards)} of {behind.among} shards behind: {'; '.join(lists)}"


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
