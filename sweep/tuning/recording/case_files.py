"""The winners' files of a study with `for_each`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from sweep.campaign.keys.classes import FOR_EACH
from sweep.reporting.winner import winner_config
from sweep.store.campaigns import Campaign
from sweep.tuning.design.design import Design
from sweep.verdict.study_record import Cases, Change, StudyRecord

_FOR_ALL = "for-all"  # in a file's name


def winner_files(campaign: Campaign, study: StudyRecord) -> dict[str, Path]:
    """By what each is for."""
    if not (each := study.for_each):
        return {"Winner": campaign.winner_file}
    files = {f"Winner for {case.name}": campaign.folder / case.file for case in each.cases}
    picker = {f"Each class's winner, picked by {each.by}": campaign.winner_file} if each.is_attribute else {}
    return files | picker | {"One setting for all": _file_for_all(campaign, each)}


def case_configs(campaign: Campaign, design: Design, study: StudyRecord) -> dict[Path, dict[str, Any]]:
    each = study.for_each
    assert each

    def config_of(file: Path, own: Design, changes: Mapping[str, Change], test: Sequence[str]) -> dict[str, Any]:
        plan = replace(design.plan, settings=[("", own.space.baseline)])
        config = winner_config(plan, changes, test, campaign.folder, "tuned", study.deterministic)
        return config if file == campaign.winner_file else config | {"name": campaign.name_in(file)}

    configs = {}
    for own, case in zip(design.each_case, each.cases, strict=True):
        configs[campaign.folder / case.file] = config_of(campaign.folder / case.file, own, case.changes, case.test)
    file = _file_for_all(campaign, each)
    configs[file] = for_all = config_of(file, design, study.changes, study.test)
    if design.equal_time:  # its budget would differ from case to case
        for_all["equal_time"] = design.equal_time
    if each.is_attribute:
        configs[campaign.winner_file] = _picker(config_of(campaign.winner_file, design, {}, study.test), each, study)
    else:
        del for_all["params"][each.by]
        for_all["grid"] = {each.by: [case.value for case in each.cases]}
    return configs


def _file_for_all(campaign: Campaign, each: Cases) -> Path:
    return campaign.case_file(_FOR_ALL) if each.is_attribute else campaign.winner_file


def _picker(config: dict[str, Any], each: Cases, study: StudyRecord) -> dict[str, Any]:
    """The baseline's config, with a setting for each class. A text that the study has not seen gets that for all."""
    entries = [(asdict(case.bounds), case.changes) for case in each.cases]
    entries += [({}, study.changes)] if each.cases[-1].bounds.equals is not None else []
    defaults = {name: change.default for _, changes in entries for name, change in changes.items()}
    held = config["params"]
    classes = [
        {key: value for key, value in bounds.items() if value is not None}
        | {
            "params": {name: value for name, value in held.items() if name in defaults}
            | {name: change.tuned for name, change in changes.items()}
        }
        for bounds, changes in entries
    ]
    config["params"] = {name: value for name, value in held.items() if name not in defaults}
    config["params"][FOR_EACH] = {"attribute": each.by, "classes": classes}
    config["variants"]["defaults"]["params"] = defaults
    return config
