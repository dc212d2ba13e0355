import numpy as np
import pytest

from solvers.mip.highs import roundings


@pytest.mark.parametrize("denominator", [1, 2, 3, 100])
def test_rounding_keeps_bounds_on_differences_despite_noise(denominator):
    rng = np.random.default_rng(denominator)
    shares = rng.integers(0, 3 * denominator, 400)
    differences = np.subtract.outer(shares, shares) / denominator
    found = roundings(shares / denominator + rng.uniform(-1e-7, 1e-7, 400), 5)
    assert len(found) == min(5, denominator)
    for rounded in found:
        assert (np.subtract.outer(rounded, rounded) <= np.ceil(differences)).all()
        assert (abs(rounded - shares / denominator) < 1).all()
