"""How often held-out instances have judged a winner. Each look is a file, which outlasts its study's record."""

import json
from contextlib import suppress
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweep.api import InputError
from sweep.api.hashing import hash_content
from sweep.store.atomic import replacing
from sweep.store.campaigns import DEFAULTS, Campaign, all_campaigns, asks_as_it_goes
from sweep.store.tables import Store
from sweep.verdict.ablation_record import REDUCED, AblationRecord, read_ablation
from sweep.verdict.study_record import (
    StudyRecord,
    read_study,
)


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
    """Files the look of a finished study or ablation, if it has tested a winner."""
    if (look := _recorded_look(campaign)) and not (
        path := campaign.store.root / "looks" / f"{look.name}.json"
    ).exists():
        with replacing(path) as draft:
            draft.write_text(json.dumps(look._asdict()) + "\n")


def exposure_of(campaign: Campaign, study: StudyRecord | AblationRecord) -> Exposure:
    """How the study's test instances have been used in its store. Its own record need not be written yet."""
    own = _look_of(campaign, study)
    test = set(own.test if own else ())
    looks = _kept_looks(campaign.store)
    used_by = []
    for other in all_campaigns(campaign.store):
        if look := own if other == campaign else _recorded_look(other):  # not every study has filed its look
            looks.setdefault(look.name, look)
        with suppress(InputError):
            manifest = other.manifest()
            if not asks_as_it_goes(manifest) and test.intersection(_identities(manifest).values()):
                used_by.append(other.name)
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


def _recorded_look(campaign: Campaign) -> Look | None:
    try:
        return _look_of(campaign, (read_ablation if campaign.ablation_file.exists() else read_study)(campaign))
    except InputError:
        return None


def _look_of(campaign: Campaign, study: StudyRecord | AblationRecord) -> Look | None:
    winner, tested = (
        (REDUCED, study.claim) if isinstance(study, AblationRecord) else (study.winner, study.verdict.paired)
    )
    others = [] if isinstance(study, AblationRecord) or tested else study.keys_of_other_tests()
    identities = _identities(campaign.manifest())
    if not (tested or others) or not identities.keys() >= {*study.test, *study.training}:
        return None
    test = [identities[name] for name in study.test]
    training = [identities[name] for name in study.training]
    if training == test:  # a study of one instance says so itself
        training = []
    members = campaign.members()
    is_tested = pc.is_in(members["instance"], pa.array(study.test))
    is_compared = pc.is_in(members["variant"], pa.array([winner, DEFAULTS]))
    keys = others or members["key"].filter(pc.and_(is_tested, is_compared)).to_pylist()
    return Look(hash_content(sorted(keys)), campaign.name, test, training)


def _identities(manifest: dict[str, Any]) -> dict[str, str]:
    """By name. A file is the same instance to every solver, but a generated name means something to one alone."""
    return {
        one["name"]: f"{one['solver']} {one['digest']}" if one["source"] == one["name"] else one["digest"]
        for one in manifest["instances"]
    }
