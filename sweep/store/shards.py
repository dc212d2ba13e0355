"""What the store knows of a campaign's shards: whose each run is, and which shards are behind."""

from contextlib import suppress
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sweep.campaign.plan import Plan
from sweep.campaign.shards import Shard, shards_of_runs
from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign, measure_of
from sweep.store.parquet import Damaged, read_file

_DIVISION = pa.schema([("key", pa.string()), ("shard", pa.int32()), ("among", pa.int32())])


class Standing(NamedTuple):
    behind: list[int]  # the shards that lack runs
    failing: list[int]  # those that have failed runs
    among: int


def division_of(plan: Plan, members: pa.Table, count: int) -> pa.Table:
    """A row for each member."""
    counts = pa.repeat(pa.scalar(count, pa.int32()), len(members))
    return pa.table([members["key"], shards_of_runs(plan, count), counts], schema=_DIVISION)


def members_of_shard(division: pa.Table, shard: Shard, members: pa.Table | None = None) -> pa.Table:
    """Its rows of the division, or those of the `members` that were divided."""
    return (division if members is None else members).filter(pc.equal(division["shard"], shard.number))


def record_division(campaign: Campaign, division: pa.Table) -> None:
    if not division.equals(recorded_division(campaign)):
        with replacing(campaign.shards_file) as draft:
            pq.write_table(division, draft, compression="zstd", write_page_checksum=True)


def standing_of(campaign: Campaign, members: pa.Table, runs: pa.Table) -> Standing | None:
    """None if the campaign was not divided as it now stands. `runs` has the `key` and `status` of the stored ones."""
    division = recorded_division(campaign)
    if not division or not division["key"].equals(members["key"]):
        return None
    failures = list(filter(measure_of(campaign.manifest()).is_failure, runs["status"].unique().to_pylist()))
    failed = runs["key"].filter(pc.is_in(runs["status"], pa.array(failures, pa.string()))).combine_chunks()
    failing = division["shard"].filter(pc.is_in(division["key"], failed)).unique().to_pylist()
    return Standing(shards_lacking(division, runs["key"].combine_chunks()), failing, division["among"][0].as_py())


def shards_lacking(division: pa.Table, stored: pa.Array) -> list[int]:
    return sorted(division["shard"].filter(pc.invert(pc.is_in(division["key"], stored))).unique().to_pylist())


def recorded_division(campaign: Campaign) -> pa.Table:
    with suppress(Damaged, FileNotFoundError):
        return read_file(campaign.shards_file, _DIVISION)
    return _DIVISION.empty_table()
