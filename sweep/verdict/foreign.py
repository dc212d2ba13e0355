"""The results of a campaign's tables, as rows among its own runs."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sweep.campaign.foreign.variants import RUNS

FOREIGN_SECONDS = "foreign seconds"


def with_foreign(members: pa.Table, stored: pa.Table, manifest: dict[str, Any]) -> tuple[pa.Table, pa.Table]:
    """The two have a row for each run. They get one for each result of a table, in the order of the variants."""
    rows = [
        {"key": f"foreign {number} {place}", "variant": table["variant"], "instance": instance, "point": "{}"}
        | {"seed": place, "objective": value, "attributes": "{}", FOREIGN_SECONDS: seconds}
        | {"status": "infeasible" if value is None else "ok"}
        for number, table in enumerate(manifest["foreign"])
        for place, (instance, value, seconds) in enumerate(_whole_groups(table, manifest["best_of"]))
    ]
    stored = stored.append_column(FOREIGN_SECONDS, pa.nulls(len(stored), pa.float64()))
    stored = stored.set_column(stored.column_names.index("origin"), "origin", stored["origin"].cast(pa.large_string()))
    members, stored = (pa.concat_tables([own, pa.Table.from_pylist(rows, own.schema)]) for own in (members, stored))
    ranks = {name: rank for rank, name in enumerate(manifest["order"])}
    order = np.argsort([ranks[name] for name in members["variant"].to_pylist()], kind="stable")
    return members.take(order), stored.take(order)


def _whole_groups(table: dict[str, Any], count: int) -> list[Any]:
    """Runs that are too few for a best of so many are left out."""
    if table["kind"] != RUNS or count == 1:
        return list(table["results"])
    by_instance: dict[str, list[Any]] = {}
    for result in table["results"]:
        by_instance.setdefault(result[0], []).append(result)
    return [result for own in by_instance.values() for result in own[: len(own) // count * count]]


def best_of_groups(runs: pd.DataFrame, count: int) -> pd.Series:
    """For each finished run, the best loss in its group of so many on its instance."""
    group = runs.groupby(["arm", "instance"]).cumcount() // count
    return runs["loss"].groupby([runs["arm"], runs["instance"], group]).transform("min").where(runs["loss"].notna())


def spread_over(runs: pd.DataFrame, instances: pd.Series) -> pd.DataFrame:
    """A row for each of these, with the table's mean on that instance. Its failures keep their share of the rows."""
    has_failed = np.isinf(runs["loss"])
    means = runs[~has_failed].groupby("instance")[["loss", "objective"]].mean()
    rows = runs.drop_duplicates("instance").set_index("instance", drop=False).rename_axis(None).assign(**means)
    rows = rows.loc[instances]
    repeats = instances.groupby(instances)
    places = (repeats.cumcount() + 0.5) / repeats.transform("size")
    is_failure = (places < instances.map(has_failed.groupby(runs["instance"]).mean())).to_numpy()
    return rows.assign(loss=rows["loss"].mask(is_failure, np.inf), status=np.where(is_failure, "infeasible", "ok"))
