"""Plain Numba drops the last write of each of these functions, because of the comprehension before it."""

import numpy as np
import pytest

from solvers.alns.own.kernels import Copies


def first_row(state):
    return state[0][0]


def to_an_unpacked_array(state):
    _, counts = state
    counts[0] = len([count for count in counts if count > 0])


def to_a_loops_variable(state):
    total = sum([2 * count for count in state[1]])
    for row in state[0]:
        row[1] = total


def in_place_to_a_returned_view(state):
    row = first_row(state)
    row += sum([2 * count for count in state[1]])


def new_state():
    return np.zeros((2, 3)), np.array([5, 0, 7])


@pytest.mark.parametrize("operator", [to_an_unpacked_array, to_a_loops_variable, in_place_to_a_returned_view])
def test_a_compiled_operator_writes_what_it_does_in_python(operator):
    state = new_state()
    expected = new_state()
    Copies(compiled=True).of(operator)(state)
    operator(expected)
    np.testing.assert_equal(state, expected)
