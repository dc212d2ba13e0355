"""How often the same settings have been compared, on samples that overlap. Each sample is a file in the store."""

import json
from contextlib import suppress

from sweep.api.hashing import hash_content
from sweep.campaign.plan import Plan
from sweep.store.atomic import replacing
from sweep.store.tables import Store


def count_looks(store: Store, plan: Plan) -> int:
    """Files this comparison's sample, and returns how many there are of any two of its settings."""
    settings = {setting.digest for _, setting in plan.settings} | {hash_content(one.results) for one in plan.foreign}
    instances = {instance.digest for group in plan.instances.values() for instance in group}
    seeds = plan.config.seeds
    sample = hash_content([sorted(instances), sorted(seeds)])
    own = store.root / "looks" / f"compared-{hash_content([sample, sorted(settings)])}.json"
    if not own.exists() and instances:
        with replacing(own) as draft:
            draft.write_text(json.dumps({"sample": sample, "settings": list(settings), "instances": list(instances)}))
    samples = {sample}
    for file in own.parent.glob("compared-*.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            look = json.loads(file.read_text())
            if len(settings.intersection(look["settings"])) > 1 and instances.intersection(look["instances"]):
                samples.add(look["sample"])
    return len(samples)
