"""What it takes to go on with the stores of older releases. All else that they lack is simply optional.

Release 0.1.0 hashed only the files that a solver named, and kept a config's numbers as text.
Neither it nor 0.2.0 noted which design a finished study was of.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import yaml

from sweep.api.hashing import hash_content, hash_files
from sweep.campaign.loss.status import Status
from sweep.campaign.plan import Plan
from sweep.code.found import FoundSolver
from sweep.code.scanning.contents import absolute
from sweep.code.scanning.owners import is_railsweeps
from sweep.code.scanning.scripts import may_use_more, named_code
from sweep.programs.runners.solver import RunnerSolver
from sweep.programs.solver import ProgramSolver

COMPACTION_NOTE = "compaction.json"  # in the store's own folder, where later notes are in `pending/`

UNCHANGED = "its files are those of release 0.1.0"
REPLAYED = "runs of release 0.1.0 replayed to the same"
NEEDS_REPLAY = "Release 0.1.0 did not record what %s starts. Its runs are kept if a replay agrees."
UNKNOWN_CHANGE = "either a file was edited, or it has files that release 0.1.0 did not record with its runs"
FINISHED = "An earlier release finished this study, so its winner stays. To tune anew, give it another name."

_UNAWAITED = "winner without "  # starts the labels whose runs a wide study asks for, and may never need


def first_version(found: FoundSolver) -> str | None:
    """The solver's version in a store of 0.1.0, or None if that did not cover all of its code."""
    solver = found.solver
    if isinstance(solver, ProgramSolver):
        files = solver.named_files()
        version = hash_content([solver.calling(), hash_files(files)])[:16]
        if isinstance(solver, RunnerSolver):
            version = hash_content([version, solver.passing()])[:16]
        return version if _covers(files, found) else None
    with found.imports:
        sources = solver.sources()
    files = [file for path in sources for file in (path.rglob("*.py") if path.is_dir() else [path])]
    return hash_content([hash_files(sources), solver.version])[:16] if _covers(files, found) else None


def _covers(files: Collection[Path], found: FoundSolver) -> bool:
    """Whether these files are all of the user's code that the solver imports or names."""
    code = found.code.files.keys() | named_code(found.code.files, found.folders)
    return all(map(is_railsweeps, code - set(map(absolute, files))))


def needs_replay(found: FoundSolver) -> bool:
    """Whether the solver may start or load code that 0.1.0 did not see."""
    return any(map(may_use_more, found.code.files))


def config_text(manifest: Mapping[str, Any]) -> str:
    """A campaign's config as YAML. The numbers that 0.1.0 kept as text were written without quotes."""
    if text := manifest.get("config_text"):
        return text
    text = yaml.safe_dump(manifest["config"], sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
    return re.sub(r"(?<=[ \[])'(-?[\d._]+|true|false)'(?=[,\]}\n])", r"\1", text)


def is_same_study(manifest: Mapping[str, Any], baseline_runs: pa.Table, plan: Plan) -> bool:
    """Whether a study that did not note its design was asked for as this one is.

    Args:
        manifest: The study's.
        baseline_runs: The `key`, `instance`, `seed` and `status` of its stored runs of the defaults.
        plan: Today's, of the defaults on all the instances.
    """
    config = plan.config
    ((_, baseline),) = plan.settings
    instances = {instance.name: instance for instance in plan.instances[baseline.solver]}
    has_same_measure = asdict(config.measure) == manifest.get("measure", asdict(config.measure) | {"kind": "objective"})
    is_same_request = (
        has_same_measure
        and manifest.get("average", "relative") == config.settings.average
        and manifest["best_known"] == plan.best_known
        and set(manifest["varied"]) == set(plan.varied)
        and {one["name"]: one["digest"] for one in manifest["instances"]}
        == {name: instance.digest for name, instance in instances.items()}
        and _without_types(manifest["config"].get("tune")) == _without_types(config.document.data.get("tune"))
    )
    if not is_same_request:
        return False
    # A key vouches for the solver's code, its parameters and its limits on that instance.
    runs = baseline_runs.filter(pc.field("status") != Status.CENSORED.value).to_pylist()
    vouched = {
        run["instance"] for run in runs if baseline.run(instances[run["instance"]], run["seed"]).key == run["key"]
    }
    return bool(runs) and vouched == {run["instance"] for run in runs}


def has_its_runs(missing_labels: Collection[str], out_of_time: bool) -> bool:
    """Whether a study that did not count its stored runs has all that it ever had, given whose runs are missing."""
    return out_of_time or all(label.startswith(_UNAWAITED) for label in missing_labels)


def _without_types(value: object) -> object:
    """The same for a number or a switch and for its text."""
    if isinstance(value, dict):
        return {str(name): _without_types(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_types(item) for item in value]
    try:
        return float(str(value))
    except ValueError:
        return str(value).casefold()
