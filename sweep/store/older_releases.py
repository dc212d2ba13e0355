"""What it takes to go on with the stores of older releases. All else that they lack is simply optional.

Release 0.1.0 hashed only the files that a solver named, and kept a config's numbers as text.
Neither it nor 0.2.0 noted which design a finished study was of, or capped an irace scenario that did not ask for it.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from sweep.api.hashing import hash_content, hash_files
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
FINISHED = (
    "An earlier release finished this study, so its winner stays. It did not record its whole search space, "
    "so changed ranges or rules in other files may be ignored. "
    "To race again, give it another name."
)
UNCAPPED = "%s was finished without capping, which is now its scenario's default. To race with it, add capping = 1."

_SPACE_KEYS = ("parameters", "irace", "smac")  # of a program's `solver` section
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


def is_same_request(manifest: Mapping[str, Any], plan: Plan) -> bool:
    """Whether a study's manifest asks for the same as this plan, which is of the defaults on all the instances."""
    config = plan.config
    ((_, baseline),) = plan.settings
    digests = {instance.name: instance.digest for instance in plan.instances[baseline.solver]}
    has_same_measure = asdict(config.measure) == manifest.get("measure", asdict(config.measure) | {"kind": "objective"})
    return (
        has_same_measure
        and manifest.get("average", "relative") == config.settings.average
        and manifest["best_known"] == plan.best_known
        and set(manifest["varied"]) == set(plan.varied)
        and {one["name"]: one["digest"] for one in manifest["instances"]} == digests
        and is_same_value(manifest["config"].get("tune"), _without_retries(config.document.data["tune"]))
        and is_same_value(_declared_space(manifest["config"]), _declared_space(config.document.data))
    )


def ran_uncapped(manifest: Mapping[str, Any]) -> bool:
    """Whether an irace scenario's study ran without capping."""
    return "capping" not in (manifest["config"].get("tune") or {})


def _without_retries(section: Mapping[str, Any]) -> dict[str, Any]:
    """They passed over irace's targetRunnerRetries."""
    return {key: value for key, value in section.items() if key != "retries"}


def _declared_space(config: Mapping[str, Any]) -> object:
    """What a program's `solver` section says of its search space. The keys of its runs cover how it is called."""
    solver = config.get("solver")
    if not isinstance(solver, Mapping):
        return None
    sections = [solver.get(key) for key in _SPACE_KEYS]
    return [own | {"lists": None} if isinstance(own, dict) else own for own in sections]  # those are of instances


def is_same_value(recorded: object, present: object) -> bool:
    """Whether two pieces of JSON are equal, if a number or a switch counts as equal to its text."""
    return _without_types(recorded) == _without_types(present)


def has_its_runs(missing_labels: Collection[str], out_of_time: bool) -> bool:
    """Whether a study that did not count its stored runs has all that it ever had, given whose runs are missing."""
    return out_of_time or all(label.startswith(_UNAWAITED) for label in missing_labels)


def _without_types(value: object) -> object:
    """The same for a number or a switch and for its text, and for an empty key and for none."""
    if isinstance(value, dict):
        return {str(name): _without_types(item) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_without_types(item) for item in value]
    try:
        return float(str(value))
    except ValueError:
        return str(value).casefold()
