"""The names of a run's metrics, parameters and tags in MLflow. Different names stay different."""

import posixpath
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from sweep.api.hashing import digest

KEY_TAG = "railsweep.key"
ROLE_TAG = "railsweep.role"
SETTING_TAG = "railsweep.setting"
OWNER_TAG = "railsweep.store"
FINGERPRINT_TAG = "railsweep.fingerprint"
IDENTIFYING_TAGS = (KEY_TAG, ROLE_TAG, SETTING_TAG)
PARENT_TAG = "mlflow.parentRunId"
_LONGEST_NAME = 250
_LONGEST_VALUE = 6000
_MARK_LENGTH = 6
_MEASURED = ("objective", "seconds", "cpu_seconds")
_PREFIX = "metric_"
_TAKEN = re.compile(f"({_PREFIX})*({'|'.join(_MEASURED)})")
_GIVEN = ("solver", "instance", "seed")


def metrics_of(run: Mapping[str, Any]) -> dict[str, float]:
    """A solver's `seconds` becomes `metric_seconds`, and so its `metric_seconds` gets the prefix too."""
    metrics = {name: run[name] for name in _MEASURED}
    metrics |= {_PREFIX + name if _TAKEN.fullmatch(name) else name: value for name, value in run["metrics"]}
    return {legal(name): value for name, value in metrics.items() if value is not None}


def params_of(params: Mapping[str, Any], run: Mapping[str, Any] | None = None) -> dict[str, str]:
    values = {**params, **{name: run[name] for name in _GIVEN}} if run else params
    return {legal(name): str(value)[:_LONGEST_VALUE] for name, value in values.items()}


@cache
def legal(name: str) -> str:
    """The name itself if MLflow takes it. Otherwise it is respelled, and marked with a hash of the original."""
    is_a_plain_path = posixpath.normpath(name) == name and name != "." and not name.startswith(("..", "/"))
    if re.fullmatch(rf"[\w\-. /]{{1,{_LONGEST_NAME}}}", name) and is_a_plain_path:
        return name
    respelled = re.sub(r"[^\w\- ]", "_", name)[: _LONGEST_NAME - _MARK_LENGTH - 1]
    return f"{respelled}-{digest(name.encode())[:_MARK_LENGTH]}"
