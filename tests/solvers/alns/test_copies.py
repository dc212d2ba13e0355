"""What the cache of a user's compiled search is keyed by. A change that is missed here serves stale code."""

import numba
import numpy as np
import pytest

from solvers.alns.own.kernels import Copies

PRELUDE = """
import math, numba, numpy as np
from numba.experimental import jitclass
TABLE = np.zeros(2000)
TABLE[1000] = VALUE
"""


def copies_of(source, value):
    namespace = {"VALUE": value, "__name__": "user"}
    exec(PRELUDE + source, namespace)
    copies = Copies(compiled=False)
    copies.of(namespace["cost"])
    return copies


@pytest.mark.parametrize(
    "source",
    [
        "def cost(): return math.sqrt(np.sum(TABLE))",
        "def cost(table=TABLE): return table[1000]",
        "def cost(*, table=TABLE): return table[1000]",
        "PAIR = 0, TABLE\ndef cost(): return PAIR[1][1000]",
        "@numba.njit\ndef look(): return TABLE[1000]\ndef cost(): return (lambda: look())()",
    ],
)
def test_a_value_counts_by_its_whole_content(source):
    first, same, other = (copies_of(source, value) for value in (1.0, 1.0, 1.0 + 1e-12))
    assert first.digest == same.digest != other.digest
    assert not first.opaque


def test_an_attribute_that_has_a_globals_name_does_not_count():
    source = "def cost(problem): return problem.TABLE"
    assert copies_of(source, 1.0).digest == copies_of(source, 2.0).digest


@pytest.mark.parametrize(
    "source",
    [
        "@jitclass\nclass look:\n    def __init__(self): pass",
        "@numba.vectorize\ndef look(): return VALUE",
        "def look(): pass\nnumba.extending.overload(look)(lambda: lambda: VALUE)",
    ],
)
def test_code_that_cannot_be_seen_into_is_not_cached_on_disk(source):
    assert copies_of(source + "\ndef cost(): return look()", 1.0).opaque


def test_a_declared_signature_is_kept():
    halved = numba.njit("float32(float32)")(lambda value: value / 2)
    assert Copies(compiled=True).of(halved)(0.1) == np.float32(0.1) / 2 != np.float64(0.05)


@pytest.mark.parametrize("compiled", [False, True])
def test_keyword_only_arguments_get_their_own_values_by_name_and_by_position(compiled):
    def digits(first, second=2, *, third, fourth=4):
        return 1000 * first + 100 * second + 10 * third + fourth

    def both_ways():
        return digits(1, third=3), digits(5, 6, 7, 8)

    assert Copies(compiled).of(both_ways)() == (1234, 5678)
