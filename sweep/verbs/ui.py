"""MLflow's web interface on a store, for this machine alone."""

import os
import socket
from pathlib import Path

from sweep.api import InputError
from sweep.driver.options import DEFAULT_STORE
from sweep.store.campaigns import Campaign, all_campaigns, find_campaign
from sweep.store.tables import Store
from sweep.tracking.location import MirrorError, embedded_database, receipt, user_tracking_uri, without_password
from sweep.tracking.mirror import Mirror, Mirrored
from sweep.tracking.server import HOST, serving
from sweep.tracking.view import runs_page, summary_page


def ui(name: str | None = None, *, store: str | Path = DEFAULT_STORE, port: int = 5000) -> None:
    """Serve MLflow's interface on this machine until interrupted, and print links to a campaign's runs and summary.

    Args:
        name: The campaign. By default it is the one that MLflow received last.
        store: The folder of results.
        port: The port to listen on.
    """
    configured = user_tracking_uri()
    if configured and configured.startswith(("http://", "https://")):
        print(f"The runs are on your own MLflow server: {without_password(configured)}")
        return
    opened = Store(store).require()
    if not configured and not (database := embedded_database(opened)).exists():
        raise InputError(f"{database} does not exist yet. `sweep sync --store {store}` makes it.")
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"--port {port} cannot be used ({error}). Choose another.") from None
    campaign = find_campaign(opened, name) if name else max(all_campaigns(opened), key=_mirrored_at, default=None)
    found = _present(campaign) if campaign and os.access(opened.root, os.W_OK) else Mirrored()
    if name and not found.experiment and os.access(opened.root, os.W_OK):
        raise InputError(f"MLflow does not have {name} yet. `sweep sync {name} --store {store}` copies it.")
    address = f"http://{HOST}:{port}/"
    with serving(opened, port):
        if campaign and found.experiment:
            print(f"The runs of {campaign.name}: {address}{runs_page(found.experiment)}")
        if found.experiment and found.parent:
            print(f"Its summary: {address}{summary_page(found.experiment, found.parent)}")
        print(f"MLflow is at {address} (Ctrl-C stops it)", flush=True)


def _mirrored_at(campaign: Campaign) -> float:
    """A campaign that is being copied for the first time has only its lock."""
    marks = receipt(campaign), campaign.mlflow_lock
    return max((mark.stat().st_mtime for mark in marks if mark.exists()), default=0)


def _present(campaign: Campaign) -> Mirrored:
    """This also migrates the database, which the server must not do in place."""
    try:
        with Mirror(campaign, "present") as mirror:
            return mirror.finish()
    except MirrorError as error:
        raise InputError(str(error)) from None
