"""The winner as a config, which compares it with the defaults on the test instances."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sweep.campaign.instances.instance import Instance
from sweep.files.paths import resolve
from sweep.files.writing import as_yaml
from sweep.tuning.design.reading import Design
from sweep.verdict.study_record import (
    StudyRecord,
)

_JUDGING = ("average", "measure", "penalty", "timing")


def winner_config(design: Design, study: StudyRecord, folder: Path) -> str:
    """The config as YAML. Its `params` are the winner's, and its paths start from `folder`."""
    baseline = design.space.baseline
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
    instances = {instance.name: instance for instance in (*design.training, *design.test)}
    limits = baseline.limits.given()
    given = baseline.params.model_fields_set - set(design.test[0].given)
    config = {
        "name": f"{design.plan.name[:90]}-winner",
        "solver": json.loads(solver) | {"folder": relative(Path(address.folder))} if address.is_program else solver,
        "params": {name: held[name] for name in held if name in given}
        | {name: change.tuned for name, change in study.changes.items()},
        "instances": [entry(instances[name]) for name in study.test],
        "seeds": [1] if design.options.deterministic else [1, 2, 3, 4, 5],
        "variants": {
            "defaults": {"params": {name: change.default for name, change in study.changes.items()}},
            "tuned": {},
        },
        **_judging(design, relative),
        **_per_instance(design, relative),
        **limits,
        **({"memory": f"{limits['memory'] // 1024}KB"} if "memory" in limits else {}),
    }
    return as_yaml(config)


def _per_instance(design: Design, relative: Callable[[Path], str]) -> dict[str, Any]:
    config = design.plan.config
    if not isinstance(section := config.settings.per_instance, dict):
        return {}
    table = {"table": relative(resolve(config.folder, section["table"]))} if section.get("table") else {}
    return {"per_instance": section | table}


def _judging(design: Design, relative: Callable[[Path], str]) -> dict[str, Any]:
    """The config's keys that say how runs are judged."""
    config = design.plan.config
    keys = {key: config.document.data[key] for key in _JUDGING if config.document.data.get(key) is not None}
    if file := design.plan.comparing.best_known:
        keys["compare"] = {"best_known": relative(resolve(config.folder.absolute(), file))}
    return keys
