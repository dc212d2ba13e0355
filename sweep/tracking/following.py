"""Copying campaigns to MLflow until it has them in full, through errors that pass."""

import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

from mlflow import MlflowClient

from sweep.store.atomic import locked
from sweep.store.campaigns import Campaign
from sweep.tracking.checking import up_to_date
from sweep.tracking.listing import listing_of
from sweep.tracking.location import MirrorError, server_uri, tracking_uri
from sweep.tracking.mirror import Mirrored
from sweep.tracking.parallel import MOST_AT_ONCE
from sweep.tracking.summaries import Summarise, summarise, summarising
from sweep.tracking.writer import Writer

_RETRY_SECONDS = 5
_LAST_PAUSES = (1, 3)  # seconds before further attempts, once the campaign has ended


def follow(campaign: Campaign, has_ended: threading.Event) -> Mirrored:
    """Copies the campaign's runs as they are stored, and its files once it has ended."""
    with _claimed(campaign) as summary:
        return _copy(campaign, has_ended, summary, cache(partial(summarise, campaign, summary)))


def copy_outdated(campaigns: Sequence[Campaign]) -> dict[str, Mirrored | Exception]:
    """Copies those that MLflow does not have in full. Once it is found to be down, the rest are not tried."""
    store = campaigns[0].store
    client = _connect(tracking_uri(store))
    totals = up_to_date(campaigns, listing_of(client, store))
    outdated = [campaign for campaign in campaigns if campaign.name not in totals]
    outcomes: dict[str, Mirrored | Exception] = {name: Mirrored(total=total) for name, total in totals.items()}
    with summarising(len(outdated)) as write_summary, ThreadPoolExecutor(MOST_AT_ONCE) as pool:
        copied = pool.map(_Copier(client, write_summary).copy, outdated)
        return outcomes | {campaign.name: outcome for campaign, outcome in zip(outdated, copied, strict=True)}


class _Copier:
    """Copies campaigns that have ended, for many threads."""

    def __init__(self, client: MlflowClient, write_summary: Summarise) -> None:
        self._client = client
        self._write_summary = write_summary
        self._turns = threading.Semaphore(MOST_AT_ONCE if server_uri() else 1)  # a database would lock
        self._has_ended = threading.Event()
        self._has_ended.set()
        self._outage: Exception | None = None

    def copy(self, campaign: Campaign) -> Mirrored | Exception:
        if self._outage:
            return self._outage
        try:
            with _claimed(campaign) as summary:
                self._write_summary(campaign, summary)
                with self._turns:
                    return self._outage or _copy(campaign, self._has_ended, summary)
        except Exception as error:
            if not _answers(self._client):
                self._outage = error
            return error


@contextmanager
def _claimed(campaign: Campaign) -> Iterator[Path]:
    """Keeps other writers from the campaign. Yields a place for its summary."""
    with locked(campaign.mlflow_lock), tempfile.TemporaryDirectory() as scratch:
        yield Path(scratch) / "summary"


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


def _copy(
    campaign: Campaign, has_ended: threading.Event, summary: Path, before_finish: Callable[[], None] | None = None
) -> Mirrored:
    """Starts afresh after any error, for as long as the campaign runs or each attempt gets further."""
    added = 0
    last_pauses = iter(_LAST_PAUSES)
    while True:
        writer = None
        is_last = has_ended.is_set()
        try:
            writer = Writer(campaign)
            while not has_ended.wait(1):
                writer.copy_new_runs()
            if before_finish:
                before_finish()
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
