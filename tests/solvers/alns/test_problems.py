"""The copy of the problem that a user's operators work on."""

import numpy as np
import pytest
from numba.typed import Dict, List

from solvers.alns.own.problems import copied_problem, is_surely_unchanged


def in_a_dict(array):
    typed = Dict()
    typed[0] = array
    return typed


@pytest.mark.parametrize("wrap", [lambda one: (one,), lambda one: [one], lambda one: List([one]), in_a_dict])
def test_writing_to_it_leaves_the_original_and_is_noticed(wrap):
    original = wrap(np.zeros((3, 2))[:, 0])
    copy = copied_problem(original)
    copy[0][1] = 5
    assert not original[0].any()
    assert not is_surely_unchanged(original, copy)


def test_arrays_that_were_only_read_need_no_second_look():
    problem = np.arange(6).reshape(2, 3).T, (np.full(4, np.nan)[::2], 3)
    assert is_surely_unchanged(problem, copied_problem(problem))
