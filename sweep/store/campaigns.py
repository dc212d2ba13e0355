"""What the store knows of a campaign: which runs belong to it, and how it was asked for."""

import itertools
import json
import platform
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.api import InputError
from sweep.campaign.foreign.variants import best_of
from sweep.campaign.instances.copies import copies_among
from sweep.campaign.keys.runs import Setting
from sweep.campaign.loss.measure import Measure
from sweep.campaign.plan import Plan
from sweep.campaign.rounds import instance_order
from sweep.code.found import FoundSolver
from sweep.code.scanning.scan import PACKAGE
from sweep.files.document import Document
from sweep.files.writing import as_yaml
from sweep.messages.errors import suggest
from sweep.messages.wording import counted, listed
from sweep.programs.building import as_line
from sweep.programs.solver import ProgramSolver
from sweep.store.atomic import replacing
from sweep.store.parquet import Damaged, read_file
from sweep.store.tables import Store

# `point` is the JSON of the parameters that the grid varies: it says where a run that is still missing belongs.
MEMBERS = pa.schema((name, pa.string()) for name in ("key", "variant", "instance", "point"))
DEFAULTS = "defaults"  # the variant of a study's baseline
Members = dict[str, tuple[str, str]]  # by a run's key: its candidate's label and its instance's name
_NAMED = 5  # instances, in a message
_IN_A_CASES_NAME = 30  # characters of the study's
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
    shards_file = _File("shards.parquet")
    report_file = _File("report.html")
    summary_file = _File("summary.md")  # a comparison's
    mlflow_lock = _File(".mlflow.lock")
    # A study's. It writes its record last, so a study that has one is finished.
    clock_file = _File("clock.json")
    trials_file = _File("trials.parquet")
    winner_file = _File("winner.yaml")
    journal_file = _File("optuna.log")
    race_file = _File("race.log")
    study_file = _File("study.json")
    # An ablation's. It has a clock and a winner too, and writes its record last.
    parts_file = _File("parts.parquet")
    ablation_file = _File("ablation.json")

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

    def winner_files(self) -> list[Path]:
        """Its winner's, and those of a study's cases. A copy that someone has made under another name is not one."""
        files = [self.winner_file] if self.winner_file.exists() else []
        for file in sorted(self.folder.glob(self.case_file("*").name)):
            with suppress(InputError):
                files += [file] if Document.read(file).data.get("name") == self.name_in(file) else []
        return files

    def name_in(self, case_file: Path) -> str:
        """Of the campaign that this file is the config of."""
        return f"{self.name[:_IN_A_CASES_NAME]}-{case_file.stem}"

    def case_file(self, stem: str) -> Path:
        return self.winner_file.with_stem(f"{self.winner_file.stem}-{stem}")

    def findings(self) -> list[Path]:
        """The files that it has whose content rests on its runs, and so goes with them."""
        of_a_study = self.trials_file, self.study_file, self.journal_file, self.race_file
        of_an_ablation = self.parts_file, self.ablation_file
        files = *self.winner_files(), *of_a_study, *of_an_ablation, self.report_file, self.summary_file
        return [file for file in files if file.exists()]

    def has_concluded(self) -> bool:
        """Whether it is a study or an ablation that is finished."""
        return self.study_file.exists() or self.ablation_file.exists()

    def portable_files(self) -> list[Path]:
        """The files that hold in another store too. The hidden ones and MLflow's receipts speak of this one."""
        local = {*self.mlflow_receipts(), *self.live_files()}
        return [file for file in self.folder.glob("[!.]*") if file.is_file() and file not in local]

    def exists(self) -> bool:
        return self.manifest_file.exists()

    def require_free_for(self, kind: str) -> None:
        """Raises if an ablation and anything else would share this folder. Each would overwrite the other's winner."""
        try:
            present = self.manifest()["kind"]
        except InputError:
            return
        if present != kind and (present == "ablation" or (present, kind) == ("study", "ablation")):
            raise InputError(
                f"{self.name} is the name of {'an' if present == 'ablation' else 'a'} {present} in {self.store.root}, "
                "whose files this would overwrite. "
                f"Give this another, as with --set name={shlex.quote(f'{self.name}-2')}"
            )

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

    def statuses(self) -> pa.Table:
        """The `key` and `status` of each of those runs that the store has."""
        return self.store.read("runs", self.members()["key"].combine_chunks(), ["key", "status"])

    def record(self, plan: Plan, members: pa.Table, kind: str = "campaign", looks: int = 1) -> None:
        """Writes down what the campaign asks for, unless that is the same as before.

        `looks` counts the samples on which a comparison's settings have been compared.
        """
        essentials = {
            "kind": kind,
            "store": str(self.store.root.resolve()),
            "best_known": plan.best_known,
            "instances": _instances(plan),
            "attributes": _listed_attributes(plan) or None,
            "solvers": _solvers(plan),
            "config": _as_json(plan.config.document.data),
            "foreign": _as_json(list(map(asdict, plan.foreign))) or None,
            "looks": looks if looks > 1 else None,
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
        self.summary_file.unlink(missing_ok=True)
        added = {key: essentials[key] for key in ("store", "looks") if essentials[key]}
        with replacing(self.manifest_file) as draft:
            draft.write_text(json.dumps(manifest_of(plan, kind) | added, indent=1) + "\n")

    def relocate(self, plan: Plan) -> None:
        """Writes down where the solvers and instances are now, and leaves the rest of the manifest as it is."""
        manifest = self.manifest()
        relocated = manifest | {"store": str(self.store.root.resolve()), "solvers": _solvers(plan)}
        relocated["instances"] = _instances(plan)
        if relocated != manifest:
            with replacing(self.manifest_file) as draft:
                draft.write_text(json.dumps(relocated, indent=1, default=str) + "\n")

    def changes(self, plan: Plan) -> Iterator[str]:
        """How the instances differ from those with which this campaign last ran."""
        try:
            before = self.manifest()["instances"]
        except InputError:
            return
        now = _instances(plan)
        digests = {(old["solver"], old["name"]): old["digest"] for old in before}
        edited = [one for one in now if digests.get((one["solver"], one["name"]), one["digest"]) != one["digest"]]
        if names := _names_of(edited):
            yield f"The content of {listed(names, most=_NAMED)} has changed, so those runs are redone."
        for change, own, others in (("new", now, before), ("gone", before, now)):
            known = {one[column] for one in others for column in ("name", "digest")}
            if names := _names_of([one for one in own if known.isdisjoint([one["name"], one["digest"]])]):
                instances = f"{counted(len(names), 'instance')} {'is' if len(names) == 1 else 'are'}"
                yield f"{instances} {change} since {self.name} last ran: {listed(names, most=_NAMED)}."

    def damaged(self, file: Path, command: str = "run") -> InputError:
        return InputError(f"{file} cannot be read. `sweep {command}` on the campaign's config rewrites it.")


def asks_as_it_goes(manifest: dict[str, Any]) -> bool:
    """Whether it is a study or an ablation, whose runs are not known beforehand."""
    return manifest["kind"] in ("study", "ablation")


def measure_of(manifest: dict[str, Any]) -> Measure:
    return Measure(**manifest.get("measure", {}))


def solvers_maximise(manifest: dict[str, Any]) -> bool:
    """Whether the campaign's solvers maximise. They all agree."""
    return any(solver["maximise"] for solver in manifest["solvers"].values()) or manifest["compare"].get(
        "maximise", False
    )


def all_campaigns(store: Store) -> list[Campaign]:
    return [Campaign(store, file.parent.name) for file in sorted(store.root.glob(f"campaigns/*/{_MANIFEST}"))]


def find_campaign(store: Store, name: str) -> Campaign:
    known = {campaign.name: campaign for campaign in all_campaigns(store.require())}
    if name not in known:
        raise InputError(f"{store.root} has no campaign called {name}. {suggest(name, known)}")
    return known[name]


def _point(plan: Plan, setting: Setting) -> str:
    values = json.loads(plan.unscaled.get(setting, setting).params_json)
    return json.dumps({name: value for name, value in values.items() if name in plan.varied})


def members_of(plan: Plan) -> pa.Table:
    point = cache(partial(_point, plan))
    rows = (
        (run.key, variant, run.instance.name, point(setting))
        for variant, setting in plan.settings
        for run in plan.runs_of(setting)
    )
    chunks = iter(lambda: list(itertools.islice(rows, 20_000)), [])
    tables = [pa.table(list(map(list, zip(*chunk, strict=True))), schema=MEMBERS) for chunk in chunks]
    return pa.concat_tables(tables or [MEMBERS.empty_table()])


def _names_of(instances: list[dict[str, str]]) -> list[str]:
    return list(dict.fromkeys(instance["name"] for instance in instances))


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
            **_provenance(found),
            "variants": list(dict.fromkeys(variant for variant, setting in plan.settings if setting.solver == found)),
            **({"equals": dict(found.version.equals)} if found.version.equals else {}),
        }
    return solvers


def _provenance(found: FoundSolver) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if commit := found.revision.commit if found.revision else found.commit:
        facts["commit"] = {"id": commit.id, "is_dirty": commit.is_dirty}
    if found.revision:
        facts["revision"] = {"spec": found.revision.spec, "folder": found.revision.folder}
    if isinstance(found.solver, ProgramSolver) and found.solver.description.build:
        facts["build"] = as_line(found.solver.description.build)
    return facts


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value, default=str))


def _of_tables(plan: Plan) -> dict[str, Any]:
    """The results of those variants, and the order of all."""
    run = dict(plan.settings)
    order = [
        name
        for entry in plan.config.variants
        for name in ([entry] if entry in run else [table.variant for table in plan.foreign if table.entry == entry])
    ]
    foreign = list(map(asdict, plan.foreign))
    return {"foreign": foreign, "order": list(dict.fromkeys([*order, *run])), "best_of": best_of(plan.config)}


def manifest_of(plan: Plan, kind: str) -> dict[str, Any]:
    config = plan.config
    stops_early = kind == "comparison" and plan.comparing.stop_early and plan.settings
    manifest = {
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
        **({"attributes": listed} if (listed := _listed_attributes(plan)) else {}),
        **({"equal_time": _equal_time(plan)} if config.settings.equal_time else {}),
        "copies": _copies(plan) if len(plan.settings) > 1 else {},
        "packages": {"python": platform.python_version(), **_versions()},
        "git_commit": _git_commit(config.folder),
        **(_of_tables(plan) if plan.foreign else {}),
        **({"rounds": {"instances": instance_order(plan), "seeds": len(config.seeds)}} if stops_early else {}),
    }
    return dict(_as_json(manifest))


def _listed_attributes(plan: Plan) -> dict[str, dict[str, float | str]]:
    return {one.name: dict(one.listed_attributes) for one in plan.every_instance if one.listed_attributes}


def _equal_time(plan: Plan) -> dict[str, Any]:
    """The parameter that is scaled and, for each setting whose value was, its variant, its point and that value."""
    parameter = plan.config.settings.equal_time or ""
    scaled = [(variant, setting) for variant, setting in plan.settings if setting in plan.unscaled]
    values = [[variant, json.loads(_point(plan, one)), getattr(one.params, parameter)] for variant, one in scaled]
    return {"parameter": parameter, "values": values}


def _copies(plan: Plan) -> dict[str, str]:
    found, instances = next(iter(plan.instances.items()))
    return {copy.name: original.name for copy, original in copies_among(found, instances).items()}


def _held(plan: Plan, variant: str) -> dict[str, Any]:
    """A variant's solver, and the resolved value of each parameter that the grid does not vary."""
    setting = next(setting for name, setting in plan.settings if name == variant)
    changing = {*plan.varied, *plan.instances[setting.solver][0].given}
    changing |= setting.classes.names if setting.classes else set()
    params = {name: value for name, value in json.loads(setting.params_json).items() if name not in changing}
    return {"solver": setting.solver.name, "params": params} | _place_in_history(setting.solver)


def _place_in_history(found: FoundSolver) -> dict[str, Any]:
    if found.revision:
        commit = found.revision.commit
        return {"commit": {"order": [0, commit.depth, commit.time], "title": f"{commit.short} {commit.subject}"}}
    return {"commit": {"order": [1], "title": "the working tree"}} if found.commit else {}


def _versions() -> dict[str, str]:
    found = {name: next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES}
    return {name: distribution.version for name, distribution in found.items() if distribution}


def _git_commit(folder: Path) -> str | None:
    command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=10).stdout.strip() or None
    except (OSError, subprocess.TimeoutExpired):
        return None


def members_table(members: Members) -> pa.Table:
    labels, instances = zip(*members.values(), strict=True) if members else ((), ())
    return pa.table([list(members), list(labels), list(instances), ["{}"] * len(labels)], schema=MEMBERS)
