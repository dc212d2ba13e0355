"""The folder `summary` of a campaign's parent run. For a small campaign, its figures take longer than all the rest."""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from sweep.execute.collecting import collect_seldom
from sweep.execute.cores import usable_cores
from sweep.store.campaigns import Campaign
from sweep.store.tables import Store
from sweep.tracking.parallel import READING

Summarise = Callable[[Campaign, Path], None]

_CAMPAIGNS_FOR_A_WORKER = 16  # fewer do not repay its start
_MOST_WORKERS = 4


def summarise(campaign: Campaign, folder: Path) -> None:
    """Writes the findings, and the report's first tables and figures in the forms that MLflow can show."""
    folder.mkdir(exist_ok=True)
    with READING:  # Matplotlib's style is global, too
        from sweep.reporting.page import write_summary

        try:
            findings = write_summary(campaign, folder)
        except Exception as error:  # the runs belong in MLflow all the same
            findings = [f"There is no summary: {error}"]
    (folder / "findings.txt").write_text("\n\n".join(findings) + "\n", encoding="utf-8")


@contextmanager
def summarising(campaigns: int) -> Iterator[Summarise]:
    """Yields `summarise` or, for many campaigns, a form of it that threads can call to use several cores."""
    workers = min(campaigns // _CAMPAIGNS_FOR_A_WORKER, usable_cores(), _MOST_WORKERS)
    if workers <= 1:
        yield summarise
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker) as pool:

        def in_a_worker(campaign: Campaign, folder: Path) -> None:
            try:
                pool.submit(_summarise_by_name, campaign.store.root, campaign.name, folder).result()
            except BrokenExecutor:
                summarise(campaign, folder)

        yield in_a_worker


def _start_worker() -> None:
    collect_seldom()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def _summarise_by_name(root: Path, name: str, folder: Path) -> None:
    summarise(Campaign(Store(root), name), folder)
