"""Following running campaigns from another process."""

import itertools
import time
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from sweep.messages.wording import duration
from sweep.reporting.wording.leader import leader_of
from sweep.reporting.wording.progress import shards_in_words
from sweep.store.campaigns import Campaign, all_campaigns, asks_as_it_goes, find_campaign, measure_of
from sweep.store.live import Live, live_state
from sweep.store.tables import Store
from sweep.verdict.results import load_results

_LOOK_SECONDS = 2
_PATIENT_LOOKS = 5  # before it gives up on a command that has only just been typed
_IDLE_SHARE = 4  # it rests this many times as long as a look takes, so that a large campaign loses no core to it


def watch(name: str | None, store: str | Path) -> Iterator[list[str]]:
    """Yields lines on the running campaigns again and again, and a last time when they have all ended."""
    seen: dict[str, Campaign] = {}
    for looks in itertools.count():
        began = time.monotonic()
        campaigns = [campaign for campaign in all_campaigns(Store(store)) if name in (None, campaign.name)]
        states = {campaign.name: live_state(campaign) for campaign in campaigns}
        seen |= {campaign.name: campaign for campaign in campaigns if states[campaign.name]}
        if seen:
            yield [line for campaign in seen.values() for line in _lines(campaign, states.get(campaign.name))]
        if not any(states.values()) and (seen or looks == _PATIENT_LOOKS):
            break
        time.sleep(max(_LOOK_SECONDS, _IDLE_SHARE * (time.monotonic() - began)))
    if not seen:
        opened = Store(store).require()
        yield _lines(find_campaign(opened, name), None) if name else ["No campaign is running."]


def _lines(campaign: Campaign, live: Live | None) -> list[str]:
    manifest = campaign.manifest()
    members = campaign.members()
    keys = members["key"].unique()
    stored = campaign.store.read("runs", keys, ["key", "status"])
    statuses: pa.ChunkedArray = stored["status"]
    failed = sum(map(measure_of(manifest).is_failure, statuses.to_pylist()))
    is_study = asks_as_it_goes(manifest)
    facts = [f"{len(statuses):,} runs done" if is_study else f"{len(statuses):,} of {len(keys):,} runs done"]
    facts.append(f"{failed:,} failed")
    if live:
        facts.append(f"{live.busy} of {live.workers} workers busy" if live.workers else "no workers yet")
        if live.seconds_left is not None:
            facts.append(f"about {duration(live.seconds_left)} left")
    else:
        is_finished = campaign.has_concluded() if is_study else len(statuses) == len(keys)
        facts.append("finished" if is_finished else "not running")
    if is_study:
        leader = live.leader if live else None
    else:
        leader = leader_of(load_results(campaign)) if len(statuses) else None
    lines = [f"{campaign.name}: {', '.join(facts)}"]
    if shards := shards_in_words(campaign, members, stored):
        lines.append(f"  {shards}")
    return [*lines, f"  best so far: {leader}"] if leader else lines
