"""The operators' generator must draw what NumPy's does, or a failing iteration could not be made again in Python."""

import numba
import numpy as np
import pytest

from solvers.alns import Alns
from solvers.alns.own.generator import Generator
from tests.solvers.alns.counting import allocations


def twins():
    return Generator(np.random.PCG64(7)), np.random.default_rng(7)


@numba.njit
def draw(rng, low, high):
    return rng.integers(low, high)


@numba.njit
def shuffle(rng, items):
    rng.shuffle(items)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (3, 4),  # which draws nothing
        (-5, 21),
        (0, 3 * 2**30),  # at which a quarter of the draws are made again
        (0, 2**32 - 1),
        (0, 2**32),
        (0, 2**32 + 1),
        (-(2**62), 2**63 - 1),
        (-(2**63), 2**63 - 1),
    ],
)
def test_integers_are_numpys(low, high):
    ours, numpys = twins()
    assert [draw(ours, low, high) for _ in range(101)] == [numpys.integers(low, high) for _ in range(101)]
    assert ours.bit_generator.state == numpys.bit_generator.state


def test_narrow_bounds_do_not_overflow():
    ours, numpys = twins()
    assert draw(ours, np.int8(-100), np.uint8(200)) == numpys.integers(-100, 200)


@pytest.mark.parametrize("high", [4, 3])
def test_an_empty_range_is_refused(high):
    with pytest.raises(ValueError, match="low >= high"):
        draw(twins()[0], 4, high)


@pytest.mark.parametrize("part", [slice(0), slice(1), slice(40), slice(None, None, -3)])
def test_shuffles_are_numpys(part):
    ours, numpys = twins()
    items = np.arange(50)
    expected = np.arange(50)
    shuffle(ours, items[part])
    numpys.shuffle(expected[part])
    assert items.tolist() == expected.tolist()
    assert ours.bit_generator.state == numpys.bit_generator.state


def test_a_draw_and_a_shuffle_allocate_nothing():
    @numba.njit
    def repeat(rng, items, times):
        for _ in range(times):
            items[0] = rng.integers(0, 9)
            rng.shuffle(items)

    arguments = twins()[0], np.arange(5)
    assert allocations(repeat, *arguments, 100) == allocations(repeat, *arguments, 0)


@pytest.mark.slow
def test_other_calls_are_left_to_numba():
    def others(rng, table):
        rng.shuffle(table, axis=1)
        drawn = rng.integers(0, 9, size=3).sum(), rng.integers(0, 2, endpoint=True), rng.integers(0, 99, dtype=np.int8)
        return drawn, list(rng.permutation(6)), rng.normal(), list(table.ravel())

    ours, numpys = twins()
    assert numba.njit(others)(ours, np.eye(4)) == others(numpys, np.eye(4))


def test_it_can_take_the_place_of_another_generator():
    either = numba.njit(lambda first, second, is_first: (first if is_first else second).random())
    ours, numpys = twins()
    assert either(ours, numpys, True) == either(ours, numpys, False)


def redraw(size, state, rng):
    state[0] = rng.integers(0, size)


def test_the_operators_of_a_search_get_it():
    search = Alns(cost=lambda size, state: state[0], destroy=[redraw], repair={"again": redraw})
    iterations = 100_000
    allocated, _ = allocations(search.run, 9, np.array([5]), search.parameters(iterations=iterations), 0)
    assert allocated < iterations  # NumPy's own generator would allocate twice in each


def test_integers_with_one_bound_start_from_zero():
    def several(rng):
        return rng.integers(7), rng.integers(9, size=4).sum(), rng.integers(1, endpoint=True), rng.integers(5, None)

    ours, numpys = Generator(np.random.PCG64(3)), np.random.Generator(np.random.PCG64(3))
    compiled = numba.njit(several)
    assert [compiled(ours) for _ in range(20)] == [several(numpys) for _ in range(20)]
