"""The winner as a config, which compares it with its baseline on the test instances."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.campaign.instances.instance import Instance
from sweep.campaign.plan import Plan
from sweep.files.paths import resolve
from sweep.files.writing import as_yaml
from sweep.store.atomic import replacing
from sweep.verdict.study_record import (
    Change,
)

_JUDGING = ("average", "measure", "penalty", "timing")


def write_winner(file: Path, verdict: Sequence[str], config: Mapping[str, Any]) -> None:
    """Writes the config, below the lines of the verdict as comments."""
    comments = "".join(f"# {' '.join(line.split())}\n" for line in verdict)
    with replacing(file) as draft:
        draft.write_text(comments + as_yaml(config), encoding="utf-8")


def winner_config(
    plan: Plan, changes: Mapping[str, Change], test: Sequence[str], folder: Path, label: str, is_deterministic: bool
) -> dict[str, Any]:
    """Its `params` are the winner's.

    Args:
        plan: Of the baseline.
        changes: The winner's, from the baseline.
        test: The names of the test instances.
        folder: Where its paths start from.
        label: The winner's name as a variant.
        is_deterministic: Whether the solver ignores its seed.
    """
    ((_, baseline),) = plan.settings
    address = baseline.solver.address
    held = json.loads(baseline.params_json)
    source, _, function = address.spec.rpartition(":")
    beside = Path(address.folder) / (source if source.endswith(".py") else f"{source}.py")

    def relative(path: Path) -> str:
        return os.path.relpath(path, folder.absolute())

    def entry(instance: Instance) -> str:
        return relative(instance.source) if isinstance(instance.source, Path) else instance.source

    solver = (
        f"{relative(beside)}:{function}" if source and not address.is_program and beside.is_file() else address.spec
    )
    instances = {instance.name: instance for instance in plan.instances[baseline.solver]}
    limits = baseline.limits.given()
    given = baseline.params.model_fields_set - set(instances[test[0]].given)
    return {
        "name": f"{plan.name[:90]}-winner",
        "solver": json.loads(solver) | {"folder": relative(Path(address.folder))} if address.is_program else solver,
        "params": {name: held[name] for name in held if name in given}
        | {name: change.tuned for name, change in changes.items()},
        "instances": [entry(instances[name]) for name in test],
        "seeds": [1] if is_deterministic else [1, 2, 3, 4, 5],
        "variants": {
            "defaults": {"params": {name: change.default for name, change in changes.items()}},
            label: {},
        },
        **_judging(plan, relative),
        **_per_instance(plan, relative),
        **limits,
        **({"memory": f"{limits['memory'] // 1024}KB"} if "memory" in limits else {}),
    }


def _per_instance(plan: Plan, relative: Callable[[Path], str]) -> dict[str, Any]:
    """The config's sections that speak of single instances, with the paths of their tables."""
    config = plan.config
    sections = {}
    for name in ("per_instance", "attributes"):
        if isinstance(section := getattr(config.settings, name), dict):
            table = {"table": relative(resolve(config.folder, section["table"]))} if section.get("table") else {}
            sections[name] = section | table
    return sections


def _judging(plan: Plan, relative: Callable[[Path], str]) -> dict[str, Any]:
    """The config's keys that say how runs are judged."""
    config = plan.config
    keys = {key: config.document.data[key] for key in _JUDGING if config.document.data.get(key) is not None}
    if file := plan.comparing.best_known:
        keys["compare"] = {"best_known": relative(resolve(config.folder.absolute(), file))}
    return keys
