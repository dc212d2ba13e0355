"""The values that `equal_time` has found. They are kept, so that a comparison's runs keep their keys."""

import json
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager

from sweep.api.hashing import hash_content
from sweep.campaign.config.reading import Config
from sweep.campaign.instances.instance import Instance
from sweep.campaign.keys.runs import Setting
from sweep.store.atomic import locked, replacing
from sweep.store.tables import Store

FOLDER = "calibrations"


def calibrating_alone(store: Store) -> AbstractContextManager[bool]:
    return locked(store.root / ".calibrating.lock")


class Calibrations:
    """A value holds for as long as the campaign has the instances that it was found on. More may be added."""

    def __init__(self, store: Store, config: Config) -> None:
        self._folder = store.root / FOLDER
        self._asked = [config.settings.equal_time, config.measure.clock]

    def value(self, reference: Setting, setting: Setting, instances: Collection[Instance]) -> float | None:
        present = {instance.digest for instance in instances}
        for file in sorted(self._folder.glob(f"{self._name(reference, setting)}-*.json")):
            try:
                kept = json.loads(file.read_text())
                if present.issuperset(kept["instances"]) and kept["value"] > 0:
                    return kept["value"]
            except (OSError, ValueError, KeyError, TypeError):
                continue  # it is found anew
        return None

    def keep(self, reference: Setting, setting: Setting, instances: Sequence[Instance], value: float) -> None:
        digests = sorted(instance.digest for instance in instances)
        file = self._folder / f"{self._name(reference, setting)}-{hash_content(digests)[:8]}.json"
        with replacing(file) as draft:
            draft.write_text(json.dumps({"value": value, "instances": digests}) + "\n")

    def _name(self, reference: Setting, setting: Setting) -> str:
        return hash_content([*self._asked, reference.digest, setting.digest])
