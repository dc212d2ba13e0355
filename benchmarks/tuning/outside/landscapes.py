"""Rotated and shifted test functions, for the solvers of continuous problems."""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

DIMENSIONS = 8
BOUND = 5


class Landscape(NamedTuple):
    centre: NDArray[np.float64]
    transform: NDArray[np.float64]
    ruggedness: float

    def heights(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """At least 1, for a row for each point."""
        moved = (points - self.centre) @ self.transform
        return 1 + (moved**2 + self.ruggedness * (1 - np.cos(2 * np.pi * moved))).sum(axis=1)


def generate(name: str) -> Landscape:
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    rotation, _ = np.linalg.qr(rng.normal(size=(DIMENSIONS, DIMENSIONS)))
    stretch = np.geomspace(1, rng.uniform(2, 10), DIMENSIONS)
    return Landscape(rng.uniform(-3, 3, DIMENSIONS), rotation * stretch, rng.uniform(0, 3))
