"""A user's functions count no references to what their caller holds, and still count all the others."""

import re
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.typed import List

from solvers.alns.own.kernels import Copies
from tests.solvers.alns.counting import allocations


class Tables(NamedTuple):
    rows: np.ndarray
    order: np.ndarray
    spare: list


def tables():
    return Tables(np.arange(12.0).reshape(3, 4), np.array([2, 0, 1]), List([np.ones(4)]))


def compiled(function):
    return Copies(compiled=True).of(function)


def counts_references(kernel):
    """In the function itself, and not in its entry from Python."""
    (result,) = kernel.overloads.values()
    return bool(re.search("call .*@NRT_(in|de)cref", str(result.library.get_function(result.fndesc.mangled_name))))


def cell(given, row, column):
    return given.rows[given.order[row], column] if column >= 0 else 0.0


def through_a_helper(given):
    total = 0.0
    for row in range(3):
        total += cell(given, row, row - 1)
    return total


def through_views(given):
    rows, order, _ = given
    total = 0.0
    for position, row in enumerate(order[1:]):
        part = rows[row] if position else rows[0, 1:]
        total += part[row] if row else part[position]
    return total


@pytest.mark.parametrize("function", [through_a_helper, through_views])
def test_reading_the_arguments_counts_no_references(function):
    kernel = compiled(function)
    assert kernel(tables()) == function(tables())
    assert not counts_references(kernel)


def litter():
    """Overwrites memory that was freed too early."""
    return sum([np.full(size, -99.0).sum() for size in (3, 4, 4, 8, 12)]) * 0


def tail(array):
    return array[1:]


def returns_a_view_of_a_temporary(given):
    kept = tail(given.rows[0] + 1)
    return litter() + kept.sum()


def keep(given, array):
    given.spare[0] = array[:]


def stores_a_temporary(given):
    keep(given, given.rows[1] + 1)
    return litter() + given.spare[0].sum()


def outlasts_its_place_in_a_list(given):
    given.spare[0] = given.rows[1] + 1
    item = given.spare[0]
    given.spare[0] = given.rows[2] + 1
    return litter() + item.sum()


def indexes_with_an_array(given):
    copy = given.rows[given.order]
    return litter() + copy.sum()


def borrows_first_and_owns_later(given):
    row = given.rows[0]
    for _ in range(3):
        view = row[:]
        row = row + 1
        row[0] += litter() + view[1]
    return row.sum()


def packs_an_argument_with_a_temporary(given):
    pair = given.rows[0], given.rows[0] + 1
    return litter() + pair[given.order[2]].sum()


def walks_a_temporary(given):
    total = 0.0
    for row, value in zip(given.order, given.rows[0, 1:] + 1):  # noqa: B905
        total += litter() + row * value
    return total


@pytest.mark.slow
@pytest.mark.parametrize(
    "function",
    [
        returns_a_view_of_a_temporary,
        stores_a_temporary,
        outlasts_its_place_in_a_list,
        indexes_with_an_array,
        borrows_first_and_owns_later,
        packs_an_argument_with_a_temporary,
        walks_a_temporary,
    ],
)
def test_what_a_function_allocates_is_freed_after_its_last_use(function):
    kernel = compiled(function)
    given = tables()
    assert kernel(given) == function(tables())
    allocated, freed = allocations(kernel, given)
    assert allocated == freed > 0


def each(array):
    rest = array[1:]
    for index in range(len(rest)):
        yield rest[index]


def yields_from_a_temporary(given):
    total = 0.0
    for value in each(given.rows[0] + 1):
        total += litter() + value
    return total


def test_a_generator_function_keeps_its_argument():
    assert compiled(yields_from_a_temporary)(tables()) == yields_from_a_temporary(tables())


def test_a_parallel_function_still_compiles():
    @numba.njit(parallel=True)
    def doubled(given):
        return (2 * given.rows).sum()

    assert compiled(doubled).compile((numba.typeof(tables()),))
