"""What the clock says of two settings: the ratio of their run times, and whether time-limited runs are comparable."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_TOLERATED_SHARE = 0.1  # of the pairs; a campaign that was stopped and resumed has a few that lie apart


@dataclass(frozen=True)
class Timing:
    ratio: float | None  # of the setting's summed time to the baseline's
    other_times: bool  # whether time-limited runs of the two were made by different commands
    other_hosts: bool
    solved: tuple[int, int] | None = None  # where time is the measure: the runs of each that finished


def timing_of(own: pd.DataFrame, baseline: pd.DataFrame) -> Timing:
    """The two have the columns of `Results.runs`, and the same instance and seed in each row."""
    limited = own["time_limited"].to_numpy() | baseline["time_limited"].to_numpy()
    limited &= own["key"].to_numpy() != baseline["key"].to_numpy()

    def lie_apart(column: str) -> bool:
        mine = own[column].to_numpy()[limited]
        theirs = baseline[column].to_numpy()[limited]
        apart = (mine != theirs) | (mine == "")
        return bool(apart.sum() > _TOLERATED_SHARE * len(apart))

    solved = (int(own["in_time"].sum()), int(baseline["in_time"].sum())) if "in_time" in own else None
    return Timing(_ratio(own, baseline), lie_apart("batch"), lie_apart("host"), solved)


def _ratio(own: pd.DataFrame, baseline: pd.DataFrame) -> float | None:
    """Over the pairs that both solved if there are any, so that failing early does not pass for speed."""
    mine = own["seconds"].to_numpy(float)
    theirs = baseline["seconds"].to_numpy(float)
    timed = np.isfinite(mine) & np.isfinite(theirs)
    solved = timed & np.isfinite(own["loss"].to_numpy()) & np.isfinite(baseline["loss"].to_numpy())
    chosen = solved if solved.any() else timed
    total = theirs[chosen].sum()
    return float(mine[chosen].sum() / total) if total > 0 else None
