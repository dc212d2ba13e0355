"""Removing runs from the store and from MLflow.

MLflow goes first, then the runs, and the campaign's record last. So the same command finishes what a killed one began.
"""

import shutil
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.messages.wording import counted, duration
from sweep.store.atomic import make_folder, writing
from sweep.store.campaigns import Campaign, all_campaigns, find_campaign
from sweep.store.conditions import matching
from sweep.store.live import live_state
from sweep.store.tables import Store
from sweep.store.views import campaign_runs, save_runs
from sweep.tracking.location import MirrorError, has_mlflow, user_tracking_uri, without_password
from sweep.tracking.mirror import Mirror
from sweep.verdict.looks import keep_look


@dataclass(frozen=True)
class Removal:
    """What would go. Nothing has gone yet."""

    campaign: Campaign
    is_whole: bool  # the campaign itself, and not only some of its runs
    freed: pa.Table  # the `key` and `seconds` of the runs that leave the store
    earlier: int  # of those, the runs of earlier configs or code, which no campaign asks for
    shared: int  # runs that stay, because other campaigns use them
    sharers: Sequence[str]

    @property
    def is_empty(self) -> bool:
        return not self.is_whole and not len(self.freed)

    def describe(self, mlflow: bool) -> str:
        name = self.campaign.name
        seconds = pc.sum(self.freed["seconds"]).as_py() or 0
        runs = f"{counted(len(self.freed), 'run')} that took {duration(seconds)}"
        lines = [f"This removes the campaign {name}, and {runs}." if self.is_whole else f"This removes {runs}."]
        if self.is_empty:
            lines = [f"No run of {name} can be removed." if self.shared else f"No run of {name} matches."]
        elif not self.is_whole:
            lines.append(f"They will count as missing from {name}, and its config makes them again.")
        findings = [file.name for file in self.campaign.findings()]
        if findings and not self.is_empty:
            lines.append(f"These files in {self.campaign.folder} go too, so copy what you need: {', '.join(findings)}.")
        if mlflow and not self.is_empty and (uri := user_tracking_uri()):
            lines.append(
                f"In MLflow at {without_password(uri)}, only what this store wrote is deleted. "
                f"Other runs in the experiment {name} stay."
            )
        if self.earlier:
            lines.append(f"{self.earlier:,} of them are earlier runs of its solver, which no other campaign has.")
        if self.shared:
            lines.append(f"Kept, because {', '.join(self.sharers)} also uses them: {counted(self.shared, 'run')}.")
        return "\n".join(lines)


def plan_removal(name: str, root: str | Path, conditions: Sequence[str]) -> Removal:
    store = Store(root)
    campaign = find_campaign(store, name)
    _require_rest(store)
    others = [other for other in all_campaigns(store) if other != campaign]
    runs = store.read("runs", columns=["key", "seconds", "solver"])
    own = matching(campaign_runs(campaign), conditions) if conditions else campaign.members()
    is_own = pc.is_in(runs["key"], own["key"].combine_chunks())
    uses = {other.name: pc.is_in(runs["key"], other.members()["key"].combine_chunks()) for other in others}
    is_used = pa.repeat(False, len(runs))
    for use in uses.values():
        is_used = pc.or_(is_used, use)
    solvers = set() if conditions else _solver_names([campaign]) - _solver_names(others)
    is_earlier = pc.and_not(pc.is_in(runs["solver"], pa.array(solvers, pa.string())), pc.or_(is_own, is_used))
    return Removal(
        campaign,
        is_whole=not conditions,
        freed=runs.filter(pc.or_(pc.and_not(is_own, is_used), is_earlier)),
        earlier=len(runs.filter(is_earlier)),
        shared=len(runs.filter(pc.and_(is_own, is_used))),
        sharers=[other for other, use in uses.items() if len(runs.filter(pc.and_(is_own, use)))],
    )


def remove(removal: Removal, mlflow: bool) -> None:
    campaign = removal.campaign
    mlflow = mlflow and has_mlflow(campaign.store)
    campaign.store.recover()  # a removal that was killed may have left the old files
    if not removal.is_empty:
        _discard(removal, mlflow)
    if removal.is_whole:
        _delete_folder(campaign)
    elif not campaign.runs_file.exists():  # also after a removal that was killed
        if mlflow:
            _tell_mlflow(Mirror(campaign))
        save_runs(campaign)


def _discard(removal: Removal, mlflow: bool) -> None:
    campaign = removal.campaign
    keys = removal.freed["key"].combine_chunks()
    _require_rest(campaign.store)
    keep_look(campaign)  # its held-out instances have been seen, whether or not the study is remembered
    _delete(campaign.mlflow_receipts())
    if mlflow:
        _tell_mlflow(Mirror(campaign, "forget", None if removal.is_whole else keys.to_pylist()))
    _delete([*campaign.findings(), campaign.runs_file])
    campaign.store.discard(keys)


def _solver_names(campaigns: Sequence[Campaign]) -> set[str]:
    solvers = (item for campaign in campaigns for item in campaign.manifest()["solvers"].items())
    return {solver.get("name", name) for name, solver in solvers}


def _require_rest(store: Store) -> None:
    for campaign in all_campaigns(store):
        if live_state(campaign):
            raise InputError(f"{campaign.name} is running, and may use any run of the store. Wait for it, or stop it.")


def _tell_mlflow(mirror: Mirror) -> None:
    try:
        with mirror:
            mirror.finish()
    except MirrorError as error:
        raise InputError(f"{error}\nRun this command again, or add --no-mlflow to leave MLflow as it is.") from None


def _delete(files: Sequence[Path]) -> None:
    for file in files:
        with writing(file):
            file.unlink(missing_ok=True)


def _delete_folder(campaign: Campaign) -> None:
    """It is moved away in one step, so that no later campaign of this name finds half of it."""
    pending = campaign.store.root / "pending"
    with writing(campaign.folder):
        make_folder(pending)
        campaign.folder.rename(pending / f"forgotten-{uuid.uuid4().hex}")
    for folder in pending.glob("forgotten-*"):
        shutil.rmtree(folder, ignore_errors=True)
