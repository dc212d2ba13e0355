"""A random generator that is explicit state: SplitMix64, the same on every machine and NumPy version."""

import numpy as np

from solvers.alns.compiling import Array, Record, record, small_kernel
from sweep.api.hashing import digest

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


def seeded(seed: int | str) -> Record:
    return record(state=np.uint64(int(digest(str(seed).encode())[:16], 16)))


@small_kernel
def uniform(rng: Record) -> float:
    """In [0, 1)."""
    rng.state += _GOLDEN
    bits = rng.state
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@small_kernel
def below(rng: Record, count: int) -> int:
    return int(uniform(rng) * count)


@small_kernel
def between(rng: Record, low: int, high: int) -> int:
    """Both ends included."""
    return low + below(rng, high - low + 1)


@small_kernel
def shuffle(rng: Record, items: Array, count: int) -> None:
    for last in range(count - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]
