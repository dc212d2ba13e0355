"""How often held-out instances have judged a winner. Each look is a file, which outlasts its study's record."""

import json
from contextlib import suppress
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.api.hashing import hash_content
from sweep.store.atomic import replacing
from sweep.store.campaigns import DEFAULTS, Campaign, all_campaigns
from sweep.store.tables import Store


class Look(NamedTuple):
    name: str  # a hash of the runs that were compared, so that a study which is only repeated is no new look
    study: str
    test: list[str]
    training: list[str]


class Exposure(NamedTuple):
    looks: int  # at any of a study's test instances, its own included
    trained_by: list[str]  # the studies that trained on any of them
    used_by: list[str]  # the campaigns and comparisons that have any of them


def keep_look(campaign: Campaign) -> None:
    """Does nothing unless the campaign is a study that has tested a winner."""
    if (look := _look_of(campaign)) and not (path := campaign.store.root / "looks" / f"{look.name}.json").exists():
        with replacing(path) as draft:
            draft.write_text(json.dumps(look._asdict()) + "\n")


def exposure_of(study: Campaign) -> Exposure:
    own = _look_of(study)
    test = set(own.test if own else ())
    looks = _kept_looks(study.store)
    used_by = []
    for campaign in all_campaigns(study.store):
        if look := _look_of(campaign):  # release 0.1.0 kept none
            looks.setdefault(look.name, look)
        with suppress(InputError):
            manifest = campaign.manifest()
            if manifest["kind"] != "study" and test.intersection(_identities(manifest).values()):
                used_by.append(campaign.name)
    count = sum(not test.isdisjoint(look.test) for look in looks.values())
    return Exposure(
        count, sorted({look.study for look in looks.values() if not test.isdisjoint(look.training)}), used_by
    )


def _kept_looks(store: Store) -> dict[str, Look]:
    looks = {}
    for path in store.root.glob("looks/*.json"):
        with suppress(OSError, ValueError, TypeError):
            looks[path.stem] = Look(**json.loads(path.read_text()))
    return looks


def _look_of(campaign: Campaign) -> Look | None:
    try:
        study = campaign.findings()
        identities = _identities(campaign.manifest())
        members = campaign.members()
        test, training = ([identities[name] for name in study[use]] for use in ("test", "training"))
        training = [] if training == test else training  # a study of one instance says so itself
    except (OSError, ValueError, KeyError, InputError):
        return None
    if study["verdict"]["paired"] is None:
        return None
    is_tested = pc.is_in(members["instance"], pa.array(study["test"]))
    is_compared = pc.is_in(members["variant"], pa.array([study["winner"], DEFAULTS]))
    keys = members["key"].filter(pc.and_(is_tested, is_compared)).to_pylist()
    return Look(hash_content(sorted(keys)), campaign.name, test, training)


def _identities(manifest: dict[str, Any]) -> dict[str, str]:
    """By name. A file is the same instance to every solver, but a generated name means something to one alone."""
    return {
        one["name"]: f"{one['solver']} {one['digest']}" if one["source"] == one["name"] else one["digest"]
        for one in manifest["instances"]
    }
