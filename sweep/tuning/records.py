"""What a study leaves in its folder: trials, findings, the winner as a config, and a journal for Optuna's tools."""

import itertools
import json
import math
import os
import shlex
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import optuna
import pyarrow as pa
import pyarrow.parquet as pq
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage

from sweep.analyse.held_out import review
from sweep.analyse.results import load_results
from sweep.api import Parameters, Solver
from sweep.api.reading.paths import resolve
from sweep.api.reading.writing import as_yaml
from sweep.campaign.instances import Instance
from sweep.scenarios.irace.solver import IraceSolver
from sweep.store.atomic import replacing
from sweep.store.campaigns import MEMBERS, Campaign
from sweep.store.looks import keep_look
from sweep.store.views import column_of, write_table
from sweep.tuning.design import Design
from sweep.tuning.ledger import Ledger, Members
from sweep.tuning.proposals import as_trial
from sweep.tuning.study import Findings

_JUDGING = ("average", "measure", "penalty", "timing")
_JUST_BEHIND = 1e-6
_IMPROVED_COLUMN = 2  # by position, because its name gives way to a parameter's


class Statement(NamedTuple):
    summary: dict[str, Any]  # as in study.json
    lines: list[str]  # the verdict in words
    trials: pa.Table


def members_table(members: Members) -> pa.Table:
    labels, instances = zip(*members.values(), strict=True) if members else ((), ())
    return pa.table([list(members), list(labels), list(instances), ["{}"] * len(labels)], schema=MEMBERS)


def save_study(campaign: Campaign, design: Design, ledger: Ledger, findings: Findings) -> None:
    """`state_verdict` completes it."""
    campaign.record(design.plan, members_table(ledger.members), kind="study")
    summary = _summary(design, ledger, findings)
    write_table(_trials(design, findings), campaign.folder / "trials.parquet")
    with replacing(campaign.folder / "winner.yaml") as draft:
        draft.write_text(_winner_config(design, summary, campaign.folder), encoding="utf-8")
    with replacing(campaign.folder / "optuna.log") as draft:
        _write_journal(design, findings, draft)
    _write_summary(campaign, summary)


def state_verdict(campaign: Campaign) -> Statement:
    """Judges a finished study from its runs, and writes the verdict into each of its files."""
    keep_look(campaign)
    summary, lines = review(load_results(campaign))
    _write_summary(campaign, summary)

    config = (campaign.folder / "winner.yaml").read_text(encoding="utf-8").splitlines(keepends=True)
    comments = [f"# {' '.join(line.split())}\n" for line in lines]
    with replacing(campaign.folder / "winner.yaml") as draft:
        settings = itertools.dropwhile(lambda line: line.startswith("#"), config)
        draft.write_text("".join([*comments, *settings]), encoding="utf-8")

    trials = pq.read_table(campaign.folder / "trials.parquet")
    improved = pa.array([summary["improved"], *[None] * (len(trials) - 1)], pa.bool_())
    trials = trials.set_column(_IMPROVED_COLUMN, trials.column_names[_IMPROVED_COLUMN], improved)
    write_table(trials, campaign.folder / "trials.parquet")
    return Statement(summary, lines, trials)


def _write_summary(campaign: Campaign, summary: dict[str, Any]) -> None:
    with replacing(campaign.findings_file) as draft:
        draft.write_text(json.dumps(summary, indent=1) + "\n")


def _plain(design: Design, values: dict[str, Any]) -> dict[str, Any]:
    """As JSON holds them."""
    return {
        name: value for name, value in json.loads(design.space.setting(values).params_json).items() if name in values
    }


def _trials(design: Design, findings: Findings) -> pa.Table:
    race = findings.race
    winner = findings.winner
    promoted = {candidate: runs for runs, candidate in race.promotions}
    scores = {candidate: race.recorded_score(candidate) for candidate in race.tried()}
    candidates = sorted(findings.candidates, key=lambda one: (one is not winner, scores.get(one, math.inf)))
    values = [_plain(design, candidate.values) for candidate in candidates]
    columns: dict[str, list[Any]] = {
        "trial": [candidate.label for candidate in candidates],
        "winner": [candidate is winner for candidate in candidates],
        "improved": [findings.verdict.improved if candidate is winner else None for candidate in candidates],
        "score": [scores.get(candidate) for candidate in candidates],
        "race_runs": [len(candidate.losses) + len(candidate.screen_losses) for candidate in candidates],
        "promoted_at": [promoted.get(candidate) for candidate in candidates],
    }
    own = {(f"{name}_" if name in design.space.dimensions else name): column for name, column in columns.items()}
    params = {name: [row[name] for row in values] for name in design.space.dimensions}
    return pa.table({name: column_of(column) for name, column in (own | params).items()})


def _summary(design: Design, ledger: Ledger, findings: Findings) -> dict[str, Any]:
    space = design.space
    race = findings.race
    changes = _plain(design, space.changes(findings.winner.values))
    defaults = _plain(design, space.defaults)
    return {
        "winner": findings.winner.label,
        "changes": {name: {"default": defaults[name], "tuned": value} for name, value in changes.items()},
        **_switches(space.baseline.solver.solver, findings.winner.setting.params),
        **findings.verdict.record(),
        "average": design.average,
        "measured": design.measure.name,
        "maximise": design.maximise,
        "deterministic": design.options.deterministic,
        "runs": ledger.spent,
        "trials": len(findings.candidates),
        "out_of_time": findings.out_of_time,
        "training": [instance.name for instance in design.training],
        "test": [instance.name for instance in design.test],
        "importance": findings.importance,
        "landscape": findings.landscape,
        "operators": findings.operators,
        "ablation": findings.ablation,
        "inseparable": findings.inseparable,
        "training_met": len(set(design.training) & ledger.met_by(findings.winner.setting)),
        "pareto": findings.pareto,
        "progress": [
            {"trial": one.label, "score": race.recorded_score(one), "runs": len(one.losses)} for one in race.tried()
        ],
        "promotions": [{"trial": one.label, "at": runs} for runs, one in race.promotions],
    }


def _switches(solver: Solver[Any, Any], params: Parameters) -> dict[str, str]:
    """The winner as its runner or wrapper is given it."""
    return {"switches": shlex.join(solver.switches(params))} if isinstance(solver, IraceSolver) else {}


def _winner_config(design: Design, summary: dict[str, Any], folder: Path) -> str:
    """A config that compares the winner with the defaults on the test instances; its `params` are the winner's."""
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
    limits = baseline.limits.given()
    given = baseline.params.model_fields_set - set(design.test[0].given)
    config = {
        "name": f"{design.plan.name[:90]}-winner",
        "solver": json.loads(solver) | {"folder": relative(Path(address.folder))} if address.is_program else solver,
        "params": {name: held[name] for name in held if name in given}
        | {name: change["tuned"] for name, change in summary["changes"].items()},
        "instances": [entry(instance) for instance in design.test],
        "seeds": [1] if design.options.deterministic else [1, 2, 3, 4, 5],
        "variants": {
            "defaults": {"params": {name: change["default"] for name, change in summary["changes"].items()}},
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


def _write_journal(design: Design, findings: Findings, path: Path) -> None:
    storage = JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))
    study = optuna.create_study(storage=storage, study_name=design.plan.name)
    with warnings.catch_warnings(action="ignore"):  # that Optuna calls this experimental
        study.set_metric_names(["loss against the winner"])
    race = findings.race
    winner = findings.winner
    scores = {one: race.recorded_score(one) for one in race.tried()}
    least = scores.get(winner, min(scores.values(), default=0))
    for one in findings.candidates:
        # Some were lucky on their few runs, and are ahead of the winner by score. The final has put them behind it.
        loss = 0 if one is winner else max(scores[one] - least, _JUST_BEHIND)
        attributes = {"trial": one.label, "runs": len(one.losses), "race_score": scores.get(one)}
        study.add_trial(as_trial(design.space, one.values, loss, **attributes))
