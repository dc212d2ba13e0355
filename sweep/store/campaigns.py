"""What the store knows of a campaign: which runs belong to it, and how it was asked for."""

import itertools
import json
import platform
import subprocess
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.api import InputError
from sweep.campaign.instances.copies import copies_among
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.measure import Measure
from sweep.campaign.plan import Plan
from sweep.code.scanning.scan import PACKAGE
from sweep.files.writing import as_yaml
from sweep.messages.errors import suggest
from sweep.store.atomic import replacing
from sweep.store.parquet import Damaged, read_file
from sweep.store.tables import Store

# `point` is the JSON of the parameters that the grid varies: it says where a run that is still missing belongs.
MEMBERS = pa.schema((name, pa.string()) for name in ("key", "variant", "instance", "point"))
DEFAULTS = "defaults"  # the variant of a study's baseline
_MANIFEST = "campaign.json"
_RECORDED = {"name", "kind", "config", "compare", "best_known", "varied", "solvers", "instances", "packages"}
_PACKAGES = ("railsweep", "ray", "optuna", "numpy", "numba", "pyarrow", "mlflow", "highspy", "scipy")


class _File:
    """The attribute of a campaign that is the path of one file in its folder."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, campaign: "Campaign", owner: type) -> Path:
        return campaign.folder / self._name


@dataclass(frozen=True)
class Campaign:
    """A campaign, a comparison or a study in a store. It alone knows the names of the files in its folder."""

    store: Store
    name: str

    @property
    def folder(self) -> Path:
        return self.store.root / "campaigns" / self.name

    manifest_file = _File(_MANIFEST)
    members_file = _File("plan.parquet")
    runs_file = _File("runs.parquet")
    report_file = _File("report.html")
    mlflow_lock = _File(".mlflow.lock")
    # A study's. It writes its record last, so a study that has one is finished.
    clock_file = _File("clock.json")
    trials_file = _File("trials.parquet")
    winner_file = _File("winner.yaml")
    journal_file = _File("optuna.log")
    study_file = _File("study.json")

    def mlflow_receipt(self, tracker: str) -> Path:
        """The file that says which state of the campaign one MLflow last received in full."""
        return self.folder / f"mlflow-{tracker}.txt"

    def mlflow_receipts(self) -> list[Path]:
        return list(self.folder.glob(self.mlflow_receipt("*").name))

    def live_file(self, process: str) -> Path:
        """The file in which a running command says how far it is."""
        return self.folder / f"live-{process}.json"

    def live_files(self) -> list[Path]:
        return list(self.folder.glob(self.live_file("*").name))

    def retry_mark(self, job: str) -> Path:
        """The file that says that a Slurm job has begun to retry the failed runs."""
        return self.folder / f".retried-by-{job}"

    def findings(self) -> list[Path]:
        """The files that it has whose content rests on its runs, and so goes with them."""
        files = self.winner_file, self.trials_file, self.study_file, self.journal_file, self.report_file
        return [file for file in files if file.exists()]

    def portable_files(self) -> list[Path]:
        """The files that hold in another store too. The hidden ones and MLflow's receipts speak of this one."""
        local = {*self.mlflow_receipts(), *self.live_files()}
        return [file for file in self.folder.glob("[!.]*") if file.is_file() and file not in local]

    def exists(self) -> bool:
        return self.manifest_file.exists()

    def manifest(self) -> dict[str, Any]:
        try:
            manifest = json.loads(self.manifest_file.read_text())
        except (OSError, ValueError):
            manifest = None
        if not isinstance(manifest, dict) or not manifest.keys() >= _RECORDED:
            raise self.damaged(self.manifest_file)
        return manifest

    def members(self) -> pa.Table:
        """The key, variant and instance name of each run that the campaign last asked for."""
        try:
            return read_file(self.members_file, MEMBERS)
        except (Damaged, FileNotFoundError):
            raise self.damaged(self.members_file) from None

    def record(self, plan: Plan, members: pa.Table, kind: str = "campaign") -> None:
        """Writes down what the campaign asks for, unless that is the same as before."""
        essentials = {
            "kind": kind,
            "best_known": plan.best_known,
            "instances": _instances(plan),
            "solvers": _solvers(plan),
            "config": json.loads(json.dumps(plan.config.document.data, default=str)),
        }
        try:
            if self.members().equals(members) and all(
                self.manifest().get(key) == value for key, value in essentials.items()
            ):
                return
        except InputError:
            pass  # never written, or damaged: either way, written now
        with replacing(self.members_file) as draft:
            pq.write_table(members, draft, compression="zstd", write_page_checksum=True)
        with replacing(self.manifest_file) as draft:
            draft.write_text(json.dumps(_manifest(plan, kind), indent=1, default=str) + "\n")

    def changes(self, plan: Plan) -> Iterator[str]:
        """Which instances are no longer what they were when this campaign last ran."""
        try:
            before = self.manifest()
        except InputError:
            return
        digests = {(old["solver"], old["name"]): old["digest"] for old in before["instances"]}
        edited = [
            new["name"]
            for new in _instances(plan)
            if digests.get((new["solver"], new["name"]), new["digest"]) != new["digest"]
        ]
        if edited := list(dict.fromkeys(edited)):
            more = f" and {len(edited) - 5} more" if len(edited) > 5 else ""
            yield f"The content of {', '.join(edited[:5])}{more} has changed, so those runs are redone."

    def damaged(self, file: Path, command: str = "run") -> InputError:
        return InputError(f"{file} cannot be read. `sweep {command}` on the campaign's config rewrites it.")


def measure_of(manifest: dict[str, Any]) -> Measure:
    return Measure(**manifest.get("measure", {}))


def solvers_maximise(manifest: dict[str, Any]) -> bool:
    """Whether the campaign's solvers maximise. They all agree."""
    return any(solver["maximise"] for solver in manifest["solvers"].values())


def all_campaigns(store: Store) -> list[Campaign]:
    return [Campaign(store, file.parent.name) for file in sorted(store.root.glob(f"campaigns/*/{_MANIFEST}"))]


def find_campaign(store: Store, name: str) -> Campaign:
    known = {campaign.name: campaign for campaign in all_campaigns(store.require())}
    if name not in known:
        raise InputError(f"{store.root} has no campaign called {name}. {suggest(name, known)}")
    return known[name]


def members_of(plan: Plan) -> pa.Table:
    @cache
    def point(setting: Setting) -> str:
        values = json.loads(setting.params_json)
        return json.dumps({name: value for name, value in values.items() if name in plan.varied})

    rows = ((run.key, variant, run.instance.name, point(run.setting)) for variant, run in plan.runs())
    chunks = iter(lambda: list(itertools.islice(rows, 20_000)), [])
    return pa.concat_tables(pa.table(list(map(list, zip(*chunk, strict=True))), schema=MEMBERS) for chunk in chunks)


def _instances(plan: Plan) -> list[dict[str, str]]:
    return [
        {
            "solver": found.name,
            "name": instance.name,
            "source": str(instance.source),
            "digest": instance.digest,
        }
        for found, instances in plan.instances.items()
        for instance in instances
    ]


def _solvers(plan: Plan) -> dict[str, dict[str, Any]]:
    """By name. A second solver of the same name gets a number."""
    solvers: dict[str, dict[str, Any]] = {}
    for found in plan.instances:
        solvers[found.name if found.name not in solvers else f"{found.name} ({len(solvers) + 1})"] = {
            "name": found.name,
            "spec": found.address.spec,
            "folder": found.address.folder,
            "version": found.version.name,
            "maximise": found.solver.maximise,
            "packages": sorted({value for name, value in found.code.parts.items() if name.startswith(PACKAGE)}),
            "added": dict(found.version.added),
        }
    return solvers


def _manifest(plan: Plan, kind: str) -> dict[str, Any]:
    config = plan.config
    return {
        "name": plan.name,
        "kind": kind,
        "recorded": datetime.now(UTC).isoformat(timespec="seconds"),
        "config_file": config.document.label,
        "config": config.document.data,
        "config_text": as_yaml(config.document.data, compact=True),
        "compare": plan.comparing.model_dump(),
        "average": config.settings.average,
        "measure": asdict(config.measure),
        "best_known": plan.best_known,
        "varied": list(plan.varied),
        "solvers": _solvers(plan),
        "variants": {variant: _held(plan, variant) for variant in dict(plan.settings)},
        "instances": _instances(plan),
        "copies": _copies(plan) if len(plan.settings) > 1 else {},
        "packages": {"python": platform.python_version(), **_versions()},
        "git_commit": _git_commit(config.folder),
    }


def _copies(plan: Plan) -> dict[str, str]:
    found, instances = next(iter(plan.instances.items()))
    return {copy.name: original.name for copy, original in copies_among(found, instances).items()}


def _held(plan: Plan, variant: str) -> dict[str, Any]:
    """A variant's solver, and the resolved value of each parameter that the grid does not vary."""
    setting = next(setting for name, setting in plan.settings if name == variant)
    changing = {*plan.varied, *plan.instances[setting.solver][0].given}
    params = {name: value for name, value in json.loads(setting.params_json).items() if name not in changing}
    return {"solver": setting.solver.name, "params": params}


def _versions() -> dict[str, str]:
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES}
    return {name: distribution.version for name, distribution in found.items() if distribution}


def _git_commit(folder: Path) -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=10).stdout.strip() or None
    except (OSError, subprocess.TimeoutExpired):
        return None
