"""What the clock says of two settings: the ratio of their run times, and whether time-limited runs are comparable."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.verdict.statistics import Floats, signed_rank

_TOLERATED_SHARE = 0.1  # of the pairs; a campaign that was stopped and resumed has a few that lie apart
_LONGER = 1.15  # the least ratio of two times that counts as a difference
_SLOWER_P = 0.05
_MEASURABLE_SECONDS = 0.001  # by which a run must be longer on average


@dataclass(frozen=True)
class Timing:
    ratio: float | None  # of the setting's summed time to the baseline's
    other_times: bool  # whether time-limited runs of the two were made by different commands
    other_hosts: bool
    solved: tuple[int, int] | None = None  # where time is the measure: the runs of each that finished
    slower: int = 0  # the side that clearly takes longer: -1 for the setting, 1 for the baseline
    was_scaled: bool = False  # whether `equal_time` was to make the two take equally long
    are_limited: bool = False  # whether a time limit ended most runs of both
    ratio_apart: bool = False  # whether the runs behind the ratio were made by different commands

    @property
    def is_equal(self) -> bool:
        """Whether they were meant to take equally long, and did."""
        is_near = self.ratio is not None and 1 / _LONGER < self.ratio < _LONGER
        return is_near and (self.was_scaled or self.are_limited)


def timing_of(own: pd.DataFrame, baseline: pd.DataFrame) -> Timing:
    """The two have the columns of `Results.runs`, and the same instance and seed in each row."""
    differ = own["key"].to_numpy() != baseline["key"].to_numpy()
    limited = differ & (own["time_limited"].to_numpy() | baseline["time_limited"].to_numpy())

    def lie_apart(column: str, among: NDArray[np.bool_] = limited) -> bool:
        mine = own[column].to_numpy()[among]
        theirs = baseline[column].to_numpy()[among]
        apart = (mine != theirs) | (mine == "")
        return bool(apart.sum() > _TOLERATED_SHARE * len(apart))

    solved = (int(own["in_time"].sum()), int(baseline["in_time"].sum())) if "in_time" in own else None
    was_scaled = "clocked" in own
    mine, theirs = _times(own, baseline, "clocked" if was_scaled else "seconds")
    ratio = float(mine.sum() / theirs.sum()) if theirs.sum() > 0 else None
    slower = 0 if solved else _slower(mine, theirs, 0 if was_scaled else _MEASURABLE_SECONDS)
    are_limited = not solved and len(own) > 0 and min(own["time_limited"].mean(), baseline["time_limited"].mean()) > 0.5
    places = lie_apart("batch"), lie_apart("host")
    return Timing(ratio, *places, solved, slower, was_scaled, bool(are_limited), lie_apart("batch", differ))


def _times(own: pd.DataFrame, baseline: pd.DataFrame, column: str) -> tuple[Floats, Floats]:
    """Of the pairs that both solved if there are any, so that failing early does not pass for speed."""
    mine = own[column].to_numpy(float)
    theirs = baseline[column].to_numpy(float)
    timed = np.isfinite(mine) & np.isfinite(theirs)
    solved = timed & np.isfinite(own["loss"].to_numpy()) & np.isfinite(baseline["loss"].to_numpy())
    chosen = solved if solved.any() else timed
    return mine[chosen], theirs[chosen]


def _slower(mine: Floats, theirs: Floats, least: float) -> int:
    """The side whose runs take longer by a share and by `least`, and not just in a few of them."""
    for side, longer, shorter in ((-1, mine, theirs), (1, theirs, mine)):
        if longer.sum() > max(_LONGER * shorter.sum(), shorter.sum() + least * len(shorter)):
            p, effect = signed_rank(shorter - longer)
            return side if p <= _SLOWER_P and effect > 0 else 0
    return 0
