"""A campaign's tables as people want them: one column for each parameter, metric and attribute."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from sweep.api import InputError
from sweep.store.atomic import replacing
from sweep.store.campaigns import Campaign
from sweep.store.schema import OPERATOR_SECONDS
from sweep.store.tables import Store

FIXED = ("key", "solver", "instance", "seed", "status", "objective", "seconds")
_DETAILS = ("cpu_seconds", "host", "error", "repeatable", "finished", "solver_version")
_JSON = ("params", "attributes")


def campaign_runs(campaign: Campaign, members: pa.Table | None = None) -> pa.Table:
    """The stored runs of a campaign, in the order of its config."""
    members = campaign.members() if members is None else members
    columns = [*FIXED, *_DETAILS, "metrics", *_JSON]
    runs = joined(members, campaign.store.read("runs", members["key"].combine_chunks(), columns, _JSON))
    manifest = campaign.manifest()
    for solver in manifest["solvers"].values():
        for version, added in {solver["version"]: solver.get("added"), **solver.get("equals", {})}.items():
            runs = _with_parameters(runs, version, added) if added else runs
    return flatten(_with_attributes(runs, manifest.get("attributes", {})))


def _with_attributes(runs: pa.Table, listed: Mapping[str, Mapping[str, Any]]) -> pa.Table:
    """Adds the attributes that the config gives. They are not stored with runs, which other configs share."""
    if not listed:
        return runs
    merged = cache(lambda name, text: json.dumps(json.loads(text) | listed.get(name, {})))
    texts = list(map(merged, runs["instance"].to_pylist(), runs["attributes"].to_pylist()))
    return runs.set_column(runs.column_names.index("attributes"), "attributes", pa.array(texts, pa.large_string()))


def save_runs(campaign: Campaign, members: pa.Table | None = None) -> pa.Table:
    """Writes the campaign's stored runs into its folder as one table, and returns that."""
    runs = campaign_runs(campaign, members)
    write_table(runs, campaign.runs_file)
    return runs


def has_saved(campaign: Campaign, runs: pa.Table) -> bool:
    """Whether the table in its folder has just these runs, with these statuses."""
    columns = ["key", "status"]
    try:
        with pq.ParquetFile(campaign.runs_file) as file:
            saved = file.read(columns, use_threads=False)
    except (OSError, pa.ArrowException):
        return False
    return saved.column_names == columns and all(saved[name].equals(runs[name]) for name in columns)


def _with_parameters(runs: pa.Table, version: str, added: Mapping[str, Any]) -> pa.Table:
    """Runs that were kept when a solver gained parameters get the values that stand for them."""
    encoded = runs["params"].combine_chunks().dictionary_encode()
    filled = [json.dumps(values | added | values) for values in map(json.loads, encoded.dictionary.to_pylist())]
    params = pc.if_else(
        pc.equal(runs["solver_version"], version),
        pa.array(filled, pa.large_string()).take(encoded.indices),
        runs["params"].cast(pa.large_string()),
    )
    return runs.set_column(runs.column_names.index("params"), "params", params)


def joined(members: pa.Table, runs: pa.Table) -> pa.Table:
    """The members that are among `runs`, under the campaign's names for their instances and variants."""
    positions = pc.index_in(members["key"], runs["key"].combine_chunks())
    members = members.filter(positions.is_valid())
    runs = runs.take(positions.drop_null())
    runs = runs.set_column(runs.column_names.index("instance"), "instance", members["instance"])
    named = pc.any(pc.not_equal(members["variant"], "")).as_py()
    return runs.append_column("variant", members["variant"]) if named else runs


def campaign_table(campaign: Campaign, table: str) -> pa.Table:
    if table == "runs":
        return campaign_runs(campaign)
    keys = campaign.members()["key"].combine_chunks()
    return operators_of(campaign.store, keys) if table == "operators" else campaign.store.read(table, keys)


def operators_of(store: Store, keys: pa.Array, columns: Sequence[str] | None = None) -> pa.Table:
    """These runs' operators, with the `seconds` of those that were timed. `columns` must have the key."""
    operators = store.read("operators", keys, columns)
    timed = store.read(OPERATOR_SECONDS, keys)
    lists = timed["seconds"].combine_chunks()
    # A run's rows lie together, so a row's distance from the first of them is its place in the run's list.
    places = np.arange(len(operators)) - pc.index_in(operators["key"], operators["key"].combine_chunks()).to_numpy()
    starts = lists.offsets.take(pc.index_in(operators["key"], timed["key"].combine_chunks()))
    return operators.append_column("seconds", lists.values.take(pc.add(starts, pa.array(places))))


def flatten(runs: pa.Table) -> pa.Table:
    """Parameters keep their names; anything else whose name is taken gets a prefix."""
    columns = {name: runs[name] for name in (*FIXED, "variant") if name in runs.column_names}
    columns |= _json_columns(runs["params"])
    metrics = runs["metrics"].combine_chunks()
    details = {name: runs[name] for name in _DETAILS}
    for prefix, group in (
        (
            "metric_",
            {name: pc.map_lookup(metrics, name, "first") for name in metrics.keys.unique().to_pylist()},
        ),
        ("instance_", _json_columns(runs["attributes"])),
        ("run_", details),
    ):
        for name, column in group.items():
            while name in columns or (group is not details and name in details):
                name = prefix + name
            columns[name] = column
    return pa.table(columns)


def _json_columns(objects: pa.ChunkedArray) -> dict[str, pa.Array]:
    encoded = objects.combine_chunks().dictionary_encode()
    rows = [json.loads(text) for text in encoded.dictionary.to_pylist()]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: column_of([row.get(name) for row in rows]).take(encoded.indices) for name in names}


def column_of(values: Sequence[Any]) -> pa.Array:
    """Values of one simple type keep it; lists, mappings and mixtures become text."""
    kinds = {type(value) for value in values} - {type(None)}
    if not kinds:
        return pa.nulls(len(values), pa.float64())
    if kinds <= {int, float} or kinds in ({bool}, {str}):
        try:
            return pa.array(values)
        except (OverflowError, pa.ArrowInvalid):
            pass  # whole numbers beyond 64 bits
    return pa.array([value if value is None or isinstance(value, str) else json.dumps(value) for value in values])


def write_table(table: pa.Table, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".parquet", ".csv"):
        raise InputError(f"{path}: the ending must say which format to write. Use .parquet or .csv.")
    with replacing(path) as draft:
        if suffix == ".parquet":
            pq.write_table(table, draft, compression="zstd")
        else:
            names = _inert(pa.array(table.column_names)).to_pylist()
            pyarrow.csv.write_csv(pa.table([_inert(column) for column in table.columns], names=names), draft)


def _inert(column: Any) -> Any:
    """A column fit for CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if pa.types.is_list(column.type):
        return pc.binary_join(column.cast(pa.list_(pa.string())), " ")
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.replace_substring_regex(column, r"^([=+\-@\t\r])", r"'\1")
    return column
