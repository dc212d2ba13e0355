"""Reading `tune.start_from`: an earlier study or ablation, or a winner's file."""

import json
import logging
import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from sweep.api import InputError
from sweep.campaign.config.reading import Config, read_params
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.losses import FAILED, Loss
from sweep.campaign.loss.status import Status
from sweep.files.document import Document
from sweep.files.paths import is_file, resolve
from sweep.files.values import is_same
from sweep.messages.errors import suggest
from sweep.store.campaigns import Campaign, all_campaigns
from sweep.store.tables import Store
from sweep.verdict.ablation_record import AblationRecord, read_ablation
from sweep.verdict.results import MISSING, load_results
from sweep.verdict.study_record import StudyRecord, read_study

log = logging.getLogger("sweep")

PLACE = ("tune", "start_from")
_MOST_RUNS = 5000  # the latest


class EarlierRun(NamedTuple):
    key: str
    params: str  # JSON
    group: tuple[str, str]  # its instance's name and its case; runs of one group have objectives of one size
    attributes: Mapping[str, float | str]
    seed: int
    loss: Loss
    seconds: float


@dataclass(frozen=True)
class Earlier:
    name: str  # as the config has it
    file: Path  # of its winner
    trained: Collection[str] | None = None  # the digests and sources of the instances that chose it, if known
    runs: Sequence[EarlierRun] = ()  # on those
    by: str | None = None  # the parameter for whose values it has further winners
    files: Sequence[tuple[object, Path]] = ()  # those values, as JSON holds them, with their files
    altered: Sequence[str] = ()  # the parameters in which its winner could not be kept as it was

    def has_trained_on(self, instance: Instance) -> bool:
        return not {instance.digest, str(instance.source)}.isdisjoint(self.trained or ())

    def file_for(self, baseline: Setting) -> Path:
        value = json.loads(baseline.params_json).get(self.by)
        return next((file for own, file in self.files if is_same(own, value)), self.file)


def read_earlier(config: Config, entry: str, store: Store | None) -> Earlier:
    path = resolve(config.folder, entry)
    campaign = _campaign_of(path, store) if is_file(path) else _named(config, entry, path, store)
    if campaign is None:
        log.warning("The study behind %s is not in this store, so only its winner guides the search.", entry)
        return Earlier(entry, path)
    if store and campaign.folder.resolve() == Campaign(store, config.settings.name).folder.resolve():
        raise config.document.error(
            PLACE, f"is {entry}, which is this study itself and would be overwritten. Give this one another name."
        )
    record = read_ablation(campaign) if campaign.ablation_file.exists() else read_study(campaign)
    training = set(record.training)
    instances = [one for one in campaign.manifest()["instances"] if one["name"] in training]
    trained = {one[column] for one in instances for column in ("digest", "source")}
    file = path if is_file(path) else campaign.winner_file
    if not file.exists():
        raise campaign.damaged(file, "ablate" if isinstance(record, AblationRecord) else "tune")
    runs = _runs(config, campaign, record)
    if isinstance(record, AblationRecord):
        return Earlier(entry, file, trained, runs)
    trained |= set(record.start.trained or ()) if record.start else set()
    if not (each := record.for_each) or each.is_attribute or is_file(path):
        return Earlier(entry, file, trained, runs)
    return Earlier(entry, file, trained, runs, each.by, [(one.value, campaign.folder / one.file) for one in each.cases])


def _named(config: Config, entry: str, path: Path, store: Store | None) -> Campaign:
    known = {campaign.name: campaign for campaign in all_campaigns(store)} if store else {}
    campaign = known.get(entry) or _in_folder(path)
    if campaign and campaign.has_concluded():
        return campaign
    if campaign:
        complaint = "which is no finished study or ablation. Finish it first, or name a winner's file."
    else:
        finished = [name for name, one in known.items() if one.has_concluded()]
        complaint = f"which is neither a file nor a study in {store.root if store else 'the store'}. "
        complaint += suggest(entry, finished) if finished else "Check the path, and --store."
    raise config.document.error(PLACE, f"is {entry}, {complaint}")


def _in_folder(folder: Path) -> Campaign | None:
    folder = folder.resolve()
    campaign = Campaign(Store(folder.parent.parent), folder.name)
    return campaign if campaign.folder == folder and campaign.exists() else None


def _campaign_of(file: Path, store: Store | None) -> Campaign | None:
    """The finished study whose folder the file lies in or, for a copy, the one in the store that has the same."""
    params = read_params(file).data
    if (own := _in_folder(file.parent)) and own.has_concluded():
        return own
    name = Document.read(file).data.get("name")
    for campaign in all_campaigns(store) if store else ():
        for winner in campaign.winner_files() if campaign.has_concluded() else ():
            with suppress(InputError):
                if Document.read(winner).data.get("name") == name and read_params(winner).data == params:
                    return campaign
    return None


def _runs(config: Config, campaign: Campaign, record: StudyRecord | AblationRecord) -> list[EarlierRun]:
    results = load_results(campaign)
    if (results.measure.kind, results.measure.target) != (config.measure.kind, config.measure.target):
        log.warning("%s had another measure, so only its winner guides the search.", campaign.name)
        return []
    runs = results.runs
    is_whole = ~runs["status"].isin([MISSING, Status.CENSORED])
    runs = runs[is_whole & runs["instance"].isin(record.training) & ~runs["instance"].isin(results.infeasible)]
    if list(record.training) == list(record.test) and isinstance(record, StudyRecord) and record.verdict.was_held:
        runs = runs[runs["seed"] < record.verdict.first_seed]  # those of the test are to judge again
    runs = runs.tail(_MOST_RUNS)
    stored = campaign.store.read("runs", pa.array(runs["key"].tolist(), pa.string()), ["key", "params"])
    params = dict(zip(stored["key"].to_pylist(), stored["params"].to_pylist(), strict=True))
    by = record.for_each.by if isinstance(record, StudyRecord) and record.for_each else None
    attributes = {name: row.dropna().to_dict() for name, row in results.attributes.iterrows()}
    return [
        EarlierRun(
            run.key,
            params[run.key],
            (run.instance, _case_in(run.variant) if by else ""),
            attributes.get(run.instance, {}),
            int(run.seed),
            Loss(run.loss, None if math.isnan(run.loss2) else run.loss2) if math.isfinite(run.loss) else FAILED,
            run.seconds,
        )
        for run in runs.itertuples()
    ]


def _case_in(label: str) -> str:
    """The case that `Design.labelled` has added to a label."""
    return label.partition(" (")[2].removesuffix(")")
