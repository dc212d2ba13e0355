"""The variants that a config's tables stand for, with their results on its instances."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sweep.api.hashing import digest
from sweep.campaign.config.best_known import fitting_rows
from sweep.campaign.config.comparing import Comparing
from sweep.campaign.config.reading import Config
from sweep.campaign.foreign.headings import BEST, MEAN, PLAIN, SECONDS
from sweep.campaign.foreign.tables import Method, read_methods
from sweep.campaign.instances.instance import Instance
from sweep.files.names import fold
from sweep.files.tables import Row, Source
from sweep.messages.wording import listed

log = logging.getLogger("sweep")

RUNS = "runs"


@dataclass(frozen=True)
class Foreign:
    """One method of a table, as a campaign's record holds it."""

    variant: str
    entry: str  # the config's variant that names the table
    file: str
    kind: str  # what a result is: one of several RUNS, or an instance's MEAN, BEST or PLAIN value
    results: Sequence[tuple[str, float | None, float | None]]  # the instance, the value unless it failed, the seconds
    printed: Mapping[str, Mapping[str, float]]  # by MEAN or BEST and by instance, if there is a row for each instance


class _Table(NamedTuple):
    variant: str
    entry: str
    source: Source
    method: Method


def best_of(config: Config) -> int:
    """Of how many runs the best is compared. All variants are judged alike."""
    counts = {name: one.best_of for name, one in config.variants.items() if (one.best_of or 1) > 1}
    if len(set(counts.values())) > 1:
        place = ("variants", list(counts)[-1], "best_of")
        raise config.document.error(place, "differs from another table's. Compare each in a config of its own.")
    return next(iter(counts.values()), None) or 1


def read_foreign(
    config: Config, comparing: Comparing, instances: Sequence[Instance], maximise: bool
) -> tuple[list[Foreign], list[Instance]]:
    """Also returns the instances, which are those that the tables name if none are given."""
    tables = [table for name in config.variants for table in _tables_of(config, name, maximise)]
    if not tables:
        return [], list(instances)
    _check(config, comparing, tables, has_runs=bool(instances))
    are_all_best = not instances and all(not {MEAN, PLAIN} & table.method.fields.keys() for table in tables)
    instances = instances or _instances_in(tables)
    return [_foreign(config, table, instances, are_all_best) for table in tables], list(instances)


def _tables_of(config: Config, name: str, maximise: bool) -> list[_Table]:
    """A variant that is named after one of the table's methods is that one. Otherwise it stands for them all."""
    if (entry := config.variants[name].results) is None:
        return []
    source = Source.named(config.document, "results", entry, within=("variants", name), folder=config.folder)
    methods = read_methods(source, maximise)
    own = [method for title, method in methods.items() if fold(title) == fold(name) or len(methods) == 1]
    if own:
        return [_Table(name, name, source, own[0])]
    titles = {title or name: method for title, method in methods.items()}
    taken = set(map(fold, config.variants)) - {fold(name)}
    log.info("%s has the methods %s.", source.path.name, listed(list(titles)))
    return [_Table(f"{name}: {one}" if fold(one) in taken else one, name, source, titles[one]) for one in titles]


def _check(config: Config, comparing: Comparing, tables: Sequence[_Table], has_runs: bool) -> None:
    document = config.document
    names = [table.variant for table in tables]
    if twice := next((table for table in tables if names.count(table.variant) > 1), None):
        cure = "Give each method a variant of its own, and choose its column with columns: {objective: HEADING}"
        raise document.error(
            ("variants", twice.entry), f"has the method {twice.variant}, as another table does. {cure}"
        )
    if config.measure.kind != "objective":
        raise document.error(("measure",), "cannot judge a table, whose times are from another machine. Remove it.")
    if (count := best_of(config)) > 1 and comparing.stop_early:
        raise document.error(("compare", "stop_early"), "cannot go with best_of, which needs all seeds. Remove one.")
    if has_runs and len(config.seeds) % count:
        raise document.error(("seeds",), f"must be {count}, or a multiple, to compare with a best of {count} runs.")


def _instances_in(tables: Sequence[_Table]) -> list[Instance]:
    instances: list[Instance] = []
    for table in tables:
        fitting = fitting_rows(table.method.rows, instances, [])
        known = {row.line for rows in fitting.values() for row in rows}
        names = dict.fromkeys(row.text("instance") for row in table.method.rows if row.line not in known)
        instances += [Instance(name, name, digest(name.encode()), {}, b"") for name in names]
    return instances


def _foreign(config: Config, table: _Table, instances: Sequence[Instance], are_all_best: bool) -> Foreign:
    method = table.method
    path = table.source.path
    place = ("variants", table.entry, "results")
    fitting = fitting_rows(method.rows, instances, [path.parent, config.folder])
    if not fitting:
        raise config.document.error(place, f"has none of these instances. Name them as in {instances[0].name}.")
    is_by_run = any(len(rows) > 1 for rows in fitting.values())
    for name, rows in fitting.items() if is_by_run else ():
        _require_distinct_runs(table, name, rows)
    role = _role(config, table, is_by_run, are_all_best)
    results = [
        (name, value, method.value(row, SECONDS))
        for name, rows in fitting.items()
        for row in rows
        if (value := method.value(row, role)) is not None or method.has_failed(row, role)
    ]
    if not results:
        raise config.document.error(place, f"has no result of {table.variant} on these instances. Remove that column.")
    is_said_to_be_best = (config.variants[table.entry].best_of or 1) > 1
    kind = RUNS if is_by_run else BEST if is_said_to_be_best else role
    roles = {} if is_by_run else {MEAN: MEAN, BEST: BEST} | {BEST if kind == BEST else MEAN: role}
    printed = {
        shown: {name: value for name, (row,) in fitting.items() if (value := method.value(row, own)) is not None}
        for shown, own in roles.items()
    }
    return Foreign(table.variant, table.entry, path.name, kind, results, printed)


def _require_distinct_runs(table: _Table, instance: str, rows: Sequence[Row]) -> None:
    seeds: dict[str, Row] = {}
    for row in rows:
        seed = row.text("seed") if row.has("seed") else "" if MEAN in table.method.fields else str(row.line)
        if (first := seeds.setdefault(seed, row)) is not row:
            raise row.error(
                f"{instance} has the same {'seed' if seed else 'columns'} on line {first.line}. Keep one of the two."
                + table.source.offer("To choose rows", "where: {HEADING: VALUE}")
            )


def _role(config: Config, table: _Table, is_by_run: bool, are_all_best: bool) -> str:
    """The column that is compared. A best of several runs never meets a mean."""
    fields = table.method.fields
    said = config.variants[table.entry].best_of
    count = best_of(config)
    place = ("variants", table.entry)
    if is_by_run or said == 1 or (count == 1 and are_all_best):
        wanted = [PLAIN, MEAN, BEST]
    elif count > 1:
        wanted = [BEST, PLAIN] if said else [BEST]
    else:
        wanted = [MEAN, PLAIN]
    if role := next((role for role in wanted if role in fields), None):
        return role
    if count > 1:
        complaint = f"has no best result of {table.variant}, and a mean cannot be compared with a best of {count} runs."
        raise config.document.error(place, f"{complaint} If its values are such bests, add best_of: {count}")
    raise config.document.error(
        place,
        f"has only {fields[BEST]}, and a best of several runs cannot be compared with a mean. "
        "Say of how many, as in best_of: 10, to have it compared with the best of as many of ours.",
    )
