"""The installed solvers, and what each can be told."""

import json
import logging
from pathlib import Path
from typing import Any

import pyarrow as pa
from pydantic.fields import FieldInfo

from sweep.api import InputError
from sweep.api.parameters import tuning_of
from sweep.api.reading.model import alternatives, choices_of
from sweep.campaign.registry import find_solver, installed_names

log = logging.getLogger("sweep")

_KINDS = {int: "whole", float: "number", bool: "true | false", str: "text", type(None): "none"}
_SIGNS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}
_COLUMNS = pa.schema((name, pa.string()) for name in ("parameter", "default", "valid", "tuning", "help"))


def solvers(name: str | None = None) -> pa.Table:
    """List the installed solvers, or the parameters of one.

    Args:
        name: A solver, named as in a config.

    Returns:
        A row for each solver, or for each parameter.
    """
    if name:
        fields = find_solver(name, Path.cwd()).solver.parameters.model_fields
        return pa.Table.from_pylist([_describe(*item) for item in fields.items()], schema=_COLUMNS)
    rows = []
    for installed in installed_names():
        try:
            solver = find_solver(installed, Path.cwd()).solver
        except InputError as error:
            log.warning("%s", error)
            continue
        rows.append({"solver": installed, "summary": solver.summary(), "generated_names": solver.generated_names})
    return pa.Table.from_pylist(rows)


def _describe(name: str, field: FieldInfo) -> dict[str, str]:
    kinds = alternatives(field.annotation)
    tuning = tuning_of(field)
    bounds = [
        f"{sign} {_text(getattr(item, key))}"
        for item in field.metadata
        for key, sign in _SIGNS.items()
        if hasattr(item, key)
    ]
    valid = [*map(_text, choices_of(field.annotation)), *(_KINDS[kind] for kind in _KINDS if kind in kinds)]
    if bounds and valid:
        valid[0] += " " + ", ".join(bounds)
    searched = (" to " if int in kinds or float in kinds else " | ").join(map(_text, tuning.values or ()))
    conditions = " and ".join(f"{other} is {_text(value)}" for other, value in tuning.when)
    return {
        "parameter": name,
        "default": "required" if field.is_required() else _text(field.get_default(call_default_factory=True)),
        "valid": " | ".join(valid),
        "tuning": searched + (" (log)" if tuning.log else ""),
        "help": (field.description or "") + (f" Used when {conditions}." if conditions else ""),
    }


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value, default=str)
