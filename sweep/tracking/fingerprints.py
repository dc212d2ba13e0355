"""The fingerprint that a campaign's parent run gets when MLflow has all of the campaign.

It covers both what the store has and what MLflow has, so a change on either side shows.
"""

from collections.abc import Iterable, Mapping

import pyarrow as pa

from sweep.api.hashing import digest, hash_content
from sweep.store.campaigns import Campaign


def hash_campaign(campaign: Campaign, runs: pa.Table) -> str:
    """Of its files, and of the `key` and `finished` of its stored runs."""
    files = campaign.manifest_file, campaign.members_file, *campaign.findings()
    contents = {file.name: digest(file.read_bytes()) for file in files}
    return hash_content([contents, runs["key"].to_pylist(), runs["finished"].cast(pa.int64()).to_pylist()])


def fingerprint(campaign_hash: str, ends: Mapping[str, int | None], trials: Iterable[str]) -> str:
    """`ends` has the end of each run in MLflow by its key, and `trials` the settings of a study's candidates there."""
    return hash_content([campaign_hash, sorted(ends.items()), sorted(trials)])
