"""The customary summary of run times: the solved count, PAR-k and the shifted geometric mean."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.reporting.tables.formats import Table
from sweep.verdict.results import MISSING, Results

_SHIFT = 0.01  # of the cutoff


def speed_table(runs: pd.DataFrame, results: Results, arms: Sequence[int]) -> Table:
    """`runs` are rows of `results.runs`."""
    measure = results.measure
    rows = []
    assert measure.cutoff
    shift = _SHIFT * measure.cutoff
    by_arm = runs.groupby("arm")
    for arm in arms:
        own = by_arm.get_group(arm)
        penalised = own["objective"].fillna(measure.penalised_time)
        limited = own["objective"].where(own["in_time"], measure.cutoff)
        is_whole = not (own["status"] == MISSING).any()
        rows.append(
            {
                "setting": results.arms[arm].label,
                "runs": len(own),
                "solved": int(own["in_time"].sum()),
                "failed": int(own["failed"].sum()),
                f"PAR{measure.penalty:g}": float(penalised.mean()) if is_whole else None,
                "shifted geometric mean": float(np.exp(np.log(limited + shift).mean()) - shift) if is_whole else None,
            }
        )
    note = (
        f"In {measure.unit}, with a cutoff of {measure.cutoff:g}. A run that timed out or failed counts as "
        f"{measure.penalty:g} cutoffs in PAR{measure.penalty:g}, and as one in the geometric mean, whose shift is "
        f"{shift:g}."
    )
    return Table("speed", "Run times", rows, note)
