"""Where the model puts each parameter's best value in one case. None of it bears on the verdict."""

import numpy as np

from sweep.tuning.design.space import Space, Values
from sweep.tuning.proposing.surrogate import Surrogate, on_one_thread
from sweep.verdict.study_record import BestRange, Scale

_GRID = 21  # values along a range
_MARKS = 5  # on its scale
_FITS = 400
_LEFT_OUT = 0.05  # the share of the fits whose best value may lie beyond each end, or be a choice that is not listed


@on_one_thread
def best_ranges(space: Space, model: Surrogate, winner: Values) -> dict[str, BestRange]:
    """Each parameter is moved alone from the winner, under many fits that the runs allow. Idle ones are left out."""
    encoding = model.encoding
    weights = model.drawn_weights(np.ones(_FITS), np.random.default_rng(0))
    row = encoding.encode(winner)
    ranges = {}
    for column, name in enumerate(encoding.names):
        grid = encoding.grid(name, _GRID)
        grid = grid[[space.allows(winner | {name: encoding.decoded(name, position)}) for position in grid]]
        if len(grid) < 2:
            continue
        rows = np.tile(row, (len(grid), 1))
        rows[:, column] = grid
        rows = encoding.without_idle(rows)
        if not np.ptp(rows[:, column]):
            continue
        bests = grid[(weights @ model.features(rows).T).argmin(axis=1)]
        if encoding.is_list(name):
            positions = [position for position in grid if np.mean(bests == position) >= _LEFT_OUT] or list(grid)
        else:
            positions = list(np.quantile(bests, [_LEFT_OUT, 1 - _LEFT_OUT], method="nearest"))
        values = [encoding.value(name, position) for position in positions]
        ranges[name] = BestRange(values, np.round(positions, 4).tolist(), round(float(row[column]), 4))
    return ranges


def scales(model: Surrogate) -> dict[str, Scale]:
    """Of all the parameters, from the one that matters most."""
    encoding = model.encoding
    found = {}
    for name in (encoding.names[column] for column in np.argsort(-model.relevance, kind="stable")):
        grid = encoding.grid(name, _MARKS)
        values = [encoding.value(name, position) for position in grid]
        found[name] = Scale(encoding.is_list(name), np.round(grid, 4).tolist(), values)
    return found
