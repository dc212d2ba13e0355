"""LightGBM on small regression problems. The objective is the squared error on rows that it has not seen."""

import zlib
from typing import Any, NamedTuple

import lightgbm
import numpy as np

from sweep import parameter, solver

_ROUNDS = 12
_ROWS = (60, 400)  # the fewest and the most to learn from
_FEATURES = (4, 12)
_UNSEEN_ROWS = 150


class Sample(NamedTuple):
    features: Any
    targets: Any


def generate(name: str) -> Sample:
    """Steps, waves and a product, with noise whose tails are heavy."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    rows = _UNSEEN_ROWS + int(np.exp(rng.uniform(*np.log(_ROWS))))
    features = rng.normal(size=(rows, rng.integers(*_FEATURES)))
    first, second, third, fourth = features.T[:4]
    signal = rng.exponential(size=4) @ [first > 0, np.sin(2 * second), first * third, fourth]
    return Sample(features, signal + rng.uniform(0.1, 0.6) * rng.standard_t(4, rows))


@solver(generate=generate)
def solve(
    sample: Sample,
    seed: int,
    learning_rate: float = parameter(0.1, tune=(0.02, 1), log=True),
    num_leaves: int = parameter(31, tune=(2, 32), log=True),
    min_data_in_leaf: int = parameter(20, tune=(1, 40), log=True),
    feature_fraction: float = parameter(1.0, tune=(0.3, 1)),
    feature_fraction_bynode: float = parameter(1.0, tune=(0.3, 1)),
    bagging_fraction: float = parameter(1.0, tune=(0.3, 1)),
    lambda_l1: float = parameter(0.001, tune=(0.001, 10), log=True),
    lambda_l2: float = parameter(0.001, tune=(0.001, 100), log=True),
    path_smooth: float = parameter(0.01, tune=(0.01, 100), log=True),
    max_bin: int = parameter(63, tune=(4, 63), log=True),
    extra_trees: bool = parameter(False, tune=(False, True)),
) -> float:
    options = {name: value for name, value in locals().items() if name != "sample"}
    options |= {"bagging_freq": 1, "num_threads": 1, "force_col_wise": True, "verbose": -1}
    unseen, seen = np.split(np.random.default_rng(seed).permutation(len(sample.targets)), [_UNSEEN_ROWS])
    rows = lightgbm.Dataset(sample.features[seen], sample.targets[seen], params=options)
    booster = lightgbm.Booster(options, rows)
    for _ in range(_ROUNDS):
        booster.update()
    predicted = booster.predict(sample.features[unseen], num_threads=1)
    return float(np.mean((predicted - sample.targets[unseen]) ** 2))
