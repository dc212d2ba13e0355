"""A study that release 0.1.0 finished keeps its winner, although today's race and split would take another course."""

import pyarrow.compute as pc

from sweep.api import InputError
from sweep.store.campaigns import DEFAULTS, Campaign
from sweep.tuning.design import Design

_FILES = ("trials.parquet", "winner.yaml")


def is_finished_by_release(campaign: Campaign, design: Design) -> bool:
    """Whether the record is that release's, is whole, and is of this very study."""
    try:
        summary = campaign.findings()
        manifest = campaign.manifest()
        members = campaign.members()
    except (OSError, ValueError, InputError):
        return False
    if (
        "average" in summary
        or design.average != "relative"
        or design.measure.kind != "objective"
        or manifest["kind"] != "study"
    ):
        return False
    instances = {instance.name: instance for instance in (*design.training, *design.test)}
    recorded = {(one["name"], one["digest"]) for one in manifest["instances"]}
    if recorded != {(name, instance.digest) for name, instance in instances.items()}:
        return False
    if _as_text(manifest["config"].get("tune")) != _as_text(design.plan.config.document.data.get("tune")):
        return False
    stored = campaign.store.read("runs", members["key"].combine_chunks(), ["key", "seed"])
    if len(stored) < len(members) and not summary["out_of_time"]:
        return False
    # The key of any run of the defaults vouches for the solver's code, its parameters and the limits.
    defaults = members.filter(pc.field("variant") == DEFAULTS).join(stored, "key").to_pylist()
    baseline = design.space.baseline
    is_same = any(baseline.run(instances[run["instance"]], run["seed"]).key == run["key"] for run in defaults)
    return is_same and all((campaign.folder / name).exists() for name in _FILES)


def _as_text(value: object) -> object:
    """That release recorded a config's numbers and switches as text."""
    if isinstance(value, dict):
        return {str(name): _as_text(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    try:
        return float(str(value))
    except ValueError:
        return str(value).casefold()
