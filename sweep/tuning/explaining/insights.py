"""What the race's surrogate has learnt of the winner's changes. None of it bears on the verdict."""

import numpy as np

from sweep.tuning.design.space import Space, Values
from sweep.tuning.proposing.surrogate import Surrogate


def carried(space: Space, model: Surrogate, values: Values) -> dict[str, float]:
    """For each of these values that is a change, by how much the expected score rises if it is undone."""
    encoding = model.encoding

    def rise(name: str) -> float:
        undone = values | {name: space.defaults[name]}
        rows = encoding.without_idle(np.array([encoding.encode(undone), encoding.encode(values)]))
        means, _ = model.contrasts(rows[:1], rows[1:])
        return float(means[0])

    return {name: rise(name) for name in space.changes(values)}
