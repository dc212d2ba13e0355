"""Write the report of a campaign, a comparison or a study."""

import logging
import os
import tempfile
from pathlib import Path

import pyarrow as pa

from sweep.api import InputError
from sweep.driver.notebook import is_in_notebook, show_page
from sweep.driver.options import DEFAULT_STORE
from sweep.reporting.page import render_report
from sweep.store.atomic import copy_whole, replacing, writing
from sweep.store.campaigns import Campaign, find_campaign
from sweep.store.tables import Store
from sweep.tracking.location import MirrorError, has_mlflow
from sweep.tracking.mirror import Mirror

log = logging.getLogger("sweep")

_INDEX = ".written"  # lists what the last report put in its folder, so that only that is ever removed


def report(name: str, *, store: str | Path = DEFAULT_STORE, out: str | Path | None = None) -> pa.Table:
    """Write a campaign's report as one HTML file, with its tables and figures in a folder beside it.

    Args:
        name: The campaign's name.
        store: The folder of results.
        out: The HTML file. By default the report is kept in the store.

    Returns:
        The `path` of each file, with the page first. A notebook shows the page itself.
    """
    campaign = find_campaign(Store(store), name)
    kept = campaign.report_file
    is_writable = os.access(campaign.folder, os.W_OK)
    page = Path(out) if out else kept if is_writable else Path(f"{name}-report.html")
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {page}: the report is a web page. End its name with .html")
    with tempfile.TemporaryDirectory() as scratch:
        text = render_report(campaign, Path(scratch))
        with replacing(page) as draft:
            draft.write_text(text, encoding="utf-8")
        files = _publish(Path(scratch), page.with_name(f"{page.stem}-files"))
    if is_writable:
        _keep(campaign, kept, text)
    if is_in_notebook():
        show_page(text)
    return pa.table({"path": [str(path) for path in (page, *files)]})


def _publish(scratch: Path, folder: Path) -> list[Path]:
    index = folder / _INDEX
    names = sorted(file.name for file in scratch.iterdir())
    with writing(folder):
        for old in set(index.read_text().splitlines() if index.exists() else ()).difference(names):
            (folder / Path(old).name).unlink(missing_ok=True)
    (scratch / _INDEX).write_text("\n".join(names))
    for name in (_INDEX, *names):
        copy_whole(scratch / name, folder / name)
    return [folder / name for name in names]


def _keep(campaign: Campaign, kept: Path, text: str) -> None:
    """Puts a copy in the store and in MLflow. The report is written already, so a failure is only a warning."""
    try:
        with replacing(kept) as draft:
            draft.write_text(text, encoding="utf-8")
        if has_mlflow(campaign.store):
            with Mirror(campaign, "attach") as mirror:
                mirror.finish()
    except (InputError, MirrorError) as error:
        log.warning("%s", error)
