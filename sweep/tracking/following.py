"""Copying campaigns to MLflow until it has them in full, through errors that pass."""

import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from mlflow import MlflowClient

from sweep.store.atomic import locked
from sweep.store.campaigns import Campaign
from sweep.tracking.checking import up_to_date
from sweep.tracking.listing import listing_of
from sweep.tracking.location import MirrorError, tracking_uri
from sweep.tracking.mirror import Mirrored
from sweep.tracking.parallel import call_each
from sweep.tracking.writer import Writer

_RETRY_SECONDS = 5
_LAST_PAUSES = (1, 3)  # seconds before further attempts, once the campaign has ended
_DRAWING = threading.Lock()  # Matplotlib's style is global


def follow(campaign: Campaign, has_ended: threading.Event) -> Mirrored:
    """Copies the campaign's runs as they are stored, and its files once it has ended."""
    with locked(campaign.mlflow_lock), tempfile.TemporaryDirectory() as scratch:
        return _follow(campaign, has_ended, Path(scratch))


def copy_outdated(campaigns: Sequence[Campaign]) -> dict[str, Mirrored | Exception]:
    """Copies those that MLflow does not have in full. Once it is found to be down, the rest are not tried."""
    store = campaigns[0].store
    has_ended = threading.Event()
    has_ended.set()
    client = _connect(tracking_uri(store))
    totals = up_to_date(campaigns, listing_of(client, store))
    outages: list[Exception] = []

    def copy(campaign: Campaign) -> Mirrored | Exception:
        if campaign.name in totals:
            return Mirrored(total=totals[campaign.name])
        if outages:
            return outages[0]
        try:
            return follow(campaign, has_ended)
        except Exception as error:
            if not _answers(client):
                outages.append(error)
            return error

    return {campaign.name: outcome for campaign, outcome in zip(campaigns, call_each(copy, campaigns), strict=True)}


def _connect(uri: str) -> MlflowClient:
    """A client whose MLflow has just answered."""
    last_pauses = iter(_LAST_PAUSES)
    while True:
        try:
            client = MlflowClient(uri)
            client.search_experiments(max_results=1)
            return client
        except Exception:
            if not (pause := next(last_pauses, 0)):
                raise
            time.sleep(pause)


def _answers(client: MlflowClient) -> bool:
    try:
        client.search_experiments(max_results=1)
    except Exception:
        return False
    return True


def _follow(campaign: Campaign, has_ended: threading.Event, scratch: Path) -> Mirrored:
    """Starts afresh after any error, for as long as the campaign runs or each attempt gets further."""
    added = 0
    summary = None
    last_pauses = iter(_LAST_PAUSES)
    while True:
        writer = None
        is_last = has_ended.is_set()
        try:
            writer = Writer(campaign)
            while not has_ended.wait(1):
                writer.copy_new_runs()
            summary = summary or _summary(campaign, scratch)
            total = writer.finish(summary)
            return Mirrored(added + writer.added, total)
        except Exception as error:
            if writer and writer.added:
                added += writer.added
            elif is_last:
                if isinstance(error, MirrorError) or not (pause := next(last_pauses, 0)):
                    raise
                time.sleep(pause)
            has_ended.wait(_RETRY_SECONDS)


def _summary(campaign: Campaign, scratch: Path) -> Path:
    """A folder with the findings, and the report's first tables and figures in the forms that MLflow can show."""
    folder = scratch / "summary"
    folder.mkdir()
    with _DRAWING:
        from sweep.reporting.page import write_summary

        try:
            findings = write_summary(campaign, folder)
        except Exception as error:  # the runs belong in MLflow all the same
            findings = [f"There is no summary: {error}"]
    (folder / "findings.txt").write_text("\n\n".join(findings) + "\n", encoding="utf-8")
    return folder
