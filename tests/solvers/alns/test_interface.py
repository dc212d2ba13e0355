"""All that the built-in problems ask of `Alns`, asked by a user's knapsack."""

import itertools
import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

from solvers.alns import Alns, Score
from sweep import InputError

SOUND, OVERSTATES, FORGETS, INFINITE, OUT_OF_BOUNDS = range(5)


class Items(NamedTuple):
    values: np.ndarray
    weights: np.ndarray
    capacity: int
    fault: int


class Bag(NamedTuple):
    taken: np.ndarray
    notes: tuple[np.ndarray]  # the operator that emptied it, and the worth before that


def require(truth):
    """Numba cannot compile what pytest makes of `assert`."""
    if not truth:
        raise AssertionError


def worth(items, bag):
    """An overfull bag may be passed through, at a price."""
    value, excess = (items.values * bag.taken).sum(), (items.weights * bag.taken).sum() - items.capacity
    return Score(value, value) if excess <= 0 else Score(-math.inf, value - 3.0 * excess)


def drop(items, bag, rng, count, label=0):
    bag.notes[0][0], bag.notes[0][1] = label, worth(items, bag).cost
    for _ in range(count):
        bag.taken[rng.integers(0, len(bag.taken))] = 0


def add(items, bag, rng):
    require(bag.notes[0][0] == 0)
    bag.taken[rng.integers(0, len(bag.taken))] = 1


def fill(items, bag, rng, limit, *, reach=100):
    require(bag.notes[0][0] == 1)
    require(limit <= bag.notes[0][1] + 1e-6 or items.fault == FORGETS)  # the least worth that would be accepted
    for item in rng.permutation(len(bag.taken)):
        if (items.weights * bag.taken).sum() + items.weights[item] <= items.capacity:
            bag.taken[item + reach * (items.fault == OUT_OF_BOUNDS)] = 1
    score = worth(items, bag)
    if items.fault == INFINITE or score.cost < limit:
        return Score(math.inf, math.inf)
    return Score(score.objective + (items.fault == OVERSTATES), score.cost)


def copy(source, target):
    target.taken[: len(source.notes[0])] = source.taken[: len(source.notes[0])]


SEARCH = Alns(
    cost=worth,
    destroy={"none": partial(drop, count=0), "two": partial(drop, count=2), "many": partial(drop, count=6, label=1)},
    repair=[add, fill],
    copy=copy,
    families=[["many", fill]],
    maximise=True,
)


def knapsack(fault=SOUND, seed=0):
    rng = np.random.default_rng(seed)
    items = Items(rng.integers(1, 30, 10), rng.integers(1, 20, 10), 40, fault)
    return items, Bag(np.zeros(10, np.int64), (np.zeros(5 if fault == FORGETS else 10),))


def optimum(items):
    bags = np.array(list(itertools.product((0, 1), repeat=10)))
    return (bags @ items.values)[bags @ items.weights <= items.capacity].max()


def run(fault=SOUND, seed=0, params=None, **options):
    return SEARCH.run(*knapsack(fault, seed), SEARCH.parameters(**params or {}), seed, **{"scale": 1000} | options)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_it_passes_through_overfull_bags_to_the_optimum(seed):
    items, first = knapsack(seed=seed)
    outcome = SEARCH.run(items, first, SEARCH.parameters(), seed, scale=1000)
    assert outcome.objective == optimum(items) == outcome.solution.taken @ items.values
    assert outcome.solution.taken @ items.weights <= items.capacity
    assert any(point.current is None for point in outcome.trace)
    assert not first.taken.any()
    calls = {row.operator: row.calls for row in outcome.operators}
    assert (calls["many"], calls["none"] + calls["two"]) == (calls["fill"], calls["add"])


def test_each_partial_gets_its_own_values():
    only = {"weight_many": 0, "acceptance": "hill-climbing"}
    assert run(params=only | {"weight_two": 0}).objective < run(params=only | {"weight_none": 0}).objective


def test_a_bound_ends_the_search_and_a_cost_is_reported_as_its_objective():
    best = optimum(knapsack()[0])
    outcome = run(params={"iterations": 10**9}, bound=best, as_objective=lambda cents: cents / 100)
    assert outcome.objective == outcome.trace[-1].best == best / 100
    assert outcome.metrics["iterations_done"] == outcome.metrics["best_iteration"]


def test_a_boost_multiplies_an_operators_share():
    outcome = run(params={"adaptation": "frozen"}, boosts={"many": 8})
    assert outcome.operators[2].calls / 10_000 == pytest.approx(0.8, abs=0.02)
    with pytest.raises(ValueError, match="one of none, two, many"):
        run(boosts={"mayn": 8})


def test_giving_up_with_either_infinity_is_no_record_when_maximising():
    outcome = run(INFINITE)
    assert math.isfinite(outcome.objective)
    assert outcome.operators[-1].rejected == outcome.operators[-1].calls > 0


@pytest.mark.parametrize("fault", [OVERSTATES, FORGETS])
def test_a_cost_that_is_not_the_best_states_gives_no_result(fault):
    with pytest.raises(RuntimeError, match=r"best state costs .* fill \(.*:\d+\).* copy \(.*:\d+\) leaves nothing out"):
        run(fault, params={"weight_none": 0, "weight_two": 0})


def test_a_failure_in_a_repair_with_a_limit_is_raised_from_its_line():
    with pytest.raises(IndexError) as raised:
        run(OUT_OF_BOUNDS)
    assert "OUT_OF_BOUNDS" in str(raised.traceback[-1].statement)


def test_a_search_in_which_every_repair_gives_up_says_so():
    assert "No repair gave a finite cost" in run(INFINITE, params={"weight_add": 0}).message
    assert not run().message


@pytest.mark.parametrize("option", [{"started": time.time()}, {"bound": math.nan}, {"scale": -1}])
def test_an_option_that_makes_no_sense_is_refused(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} is"):
        run(**option)


def keeps_its_cost(items, bag, rng, limit):
    bag.taken[0] = 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"families": [[add]]}, "add .* would never run: its family has no destroy"),
        ({"families": [["two", add, fill]]}, "drop .* outside the families there is no repair"),
        ({"families": [["two", add], ["two", fill]]}, "two is in two families"),
        ({"families": [["tow", add]]}, "tow is in `families`, but is no operator"),
        ({"families": ["two", add]}, "a list of lists"),
        ({"destroy": [partial(drop, count=1), partial(drop, count=2)]}, "needs a name of its own"),
        ({"destroy": [partial(drop, cuont=1)]}, "cannot take the values .*cuont"),
        ({"destroy": [partial(drop, 3)]}, "partial gives drop .* its first arguments"),
        ({"destroy": [partial(drop, count=[3])]}, r"count=\[3\], which Numba cannot take"),
        ({"destroy": [drop]}, r"Write \(problem, state, rng\)"),
        ({"repair": [keeps_its_cost]}, "takes `limit`, but returns nothing"),
        ({"repair": add}, "needs a list of repair functions"),
        ({"copy": worth}, "returns a value, which would be lost"),
    ],
)
def test_a_search_that_is_put_together_wrongly_is_refused(change, message):
    destroy = {"one": partial(drop, count=1), "two": partial(drop, count=2)}
    with pytest.raises(InputError, match=message):
        Alns(**{"cost": worth, "destroy": destroy, "repair": [add, fill]} | change)
