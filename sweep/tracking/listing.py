"""What MLflow holds, as its client or the store's own database tells it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from sweep.store.tables import Store
from sweep.tracking import bulk_sql
from sweep.tracking.location import embedded_database, user_tracking_uri
from sweep.tracking.names import FINGERPRINT_TAG, IDENTIFYING_TAGS

if TYPE_CHECKING:
    from mlflow import MlflowClient

EXPERIMENTS_IN_A_PAGE = 1000
RUNS_IN_A_PAGE = 5000


class ListedRun(NamedTuple):
    experiment: str
    run_id: str
    ended: int | None  # None while it is open
    tags: dict[str, str]


class Listing(Protocol):
    """It leaves out what has been deleted."""

    def experiments(self) -> dict[str, str]:
        """Their ids by name."""

    def runs(self, experiments: Sequence[str]) -> list[ListedRun]: ...


class DatabaseListing:
    """It lists only the runs and tags by which railsweep knows its own."""

    def __init__(self, database: Path) -> None:
        self._database = database

    def experiments(self) -> dict[str, str]:
        return bulk_sql.experiments(self._database)

    def runs(self, experiments: Sequence[str]) -> list[ListedRun]:
        tags: dict[tuple[str, str, int | None], dict[str, str]] = defaultdict(dict)
        for row in bulk_sql.tagged(self._database, experiments, [*IDENTIFYING_TAGS, FINGERPRINT_TAG]):
            tags[row.experiment, row.run_id, end_of(row.status, row.ended)][row.tag] = row.value
        return [ListedRun(*run, own_tags) for run, own_tags in tags.items()]


class ClientListing:
    def __init__(self, client: "MlflowClient") -> None:
        self._client = client

    def experiments(self) -> dict[str, str]:
        search = partial(self._client.search_experiments, max_results=EXPERIMENTS_IN_A_PAGE)
        return {experiment.name: experiment.experiment_id for experiment in _all_pages(search)}

    def runs(self, experiments: Sequence[str]) -> list[ListedRun]:
        search = partial(self._client.search_runs, list(experiments), max_results=RUNS_IN_A_PAGE)
        return [
            ListedRun(
                run.info.experiment_id, run.info.run_id, end_of(run.info.status, run.info.end_time), run.data.tags
            )
            for run in _all_pages(search)
        ]


def takes_bulk(store: Store) -> bool:
    return not user_tracking_uri() and bulk_sql.is_familiar(embedded_database(store))


def listing_of(client: "MlflowClient", store: Store) -> Listing:
    return DatabaseListing(embedded_database(store)) if takes_bulk(store) else ClientListing(client)


def end_of(status: str, ended: int | None) -> int | None:
    return None if status == "RUNNING" else ended


def _all_pages(search: Callable[..., Any]) -> Iterator[Any]:
    token = None
    while True:
        page = search(page_token=token)
        yield from page
        if not (token := page.token):
            return
