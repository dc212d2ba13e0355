"""The engine on a problem whose operators do known things to a single number."""

import math
import time
from typing import ClassVar

import numba
import numpy as np
import pytest

from solvers.alns.catalogue import Catalogue
from solvers.alns.compiling import cache_folder, kernel
from solvers.alns.driver import drive
from solvers.alns.engine import Score, iterate, new_search
from solvers.alns.parameters import AlnsParameters, with_operator_weights
from solvers.alns.randomness import seeded

CATALOGUE = Catalogue()
CATALOGUE.destroy("a", "")
CATALOGUE.destroy("b", "", family=1)
DOWN, UP = CATALOGUE.repair("down", ""), CATALOGUE.repair("up", "")
CATALOGUE.repair("stay", "", family=1)
ONLY_UP = {"weight_b": 0, "weight_down": 0}


@with_operator_weights
class Toy(AlnsParameters):
    catalogue: ClassVar = CATALOGUE
    hot: float = 1
    cold: float = 1

    def temperatures(self, reference):
        return self.hot, self.cold


@kernel
def destroy(operator, log, plan, rng):
    log[0] += 1
    log[2 * log[0] - 1] = operator


@kernel
def repair(operator, log, plan, rng, limit):
    log[2 * log[0]] = operator
    plan[0] += -1 if operator == DOWN else 1 if operator == UP else 0
    return Score(plan[0], plan[0], 30.0 if operator == UP else 10.0)


@kernel
def copy(source, target):
    target[0] = source[0]


@numba.njit
def advance(log, plans, search, until):
    iterate(destroy, repair, copy, log, plans, search, until)


def run(stride=None, **values):
    """The outcome, each operator's statistics, and the operators of each iteration."""
    params = Toy(**values)
    log, plans = np.zeros(2 * params.iterations + 1, np.int64), tuple(np.array([100.0]) for _ in range(3))
    search = new_search(params, Score(100, 100, 0), 100, seeded(1))
    for until in range(0, params.iterations, stride) if stride else ():
        advance(log, plans, search, until)
    outcome = drive(lambda until: advance(log, plans, search, until), search, params, time.perf_counter())
    assert outcome.objective == plans[2][0]
    return (
        outcome,
        {row.operator: row for row in outcome.operators},
        log[1 : 2 * log[0] + 1].reshape(-1, 2).tolist(),
    )


def test_selection_follows_the_weights_and_the_families():
    _, operators, pairs = run(adaptation="frozen", weight_a=3, weight_up=4, iterations=20_000)
    assert {tuple(pair) for pair in pairs} == {(0, 2), (0, 3), (1, 4)}
    shares = [operators[name].calls / 20_000 for name in ("a", "b", "down", "up")]
    assert shares == pytest.approx([0.75, 0.25, 0.15, 0.6], abs=0.015)
    assert set(operators["a"].weights) == {3}


def test_an_operator_without_a_partner_is_off_and_none_at_all_is_refused():
    assert run(weight_stay=0)[1]["b"].calls == 0
    with pytest.raises(ValueError, match="no destroy operator has a repair operator"):
        Toy(weight_a=0, weight_stay=0)


@pytest.mark.parametrize(
    "options", [{"adaptation": "segment", "segment_length": 7}, {"adaptation": "decay", "reset_every": 30}]
)
def test_weights_agree_with_the_papers_formulas(options):
    # Under hill climbing `down` always finds a new best, `stay` is accepted and `up` is rejected.
    _, operators, pairs = run(acceptance="hill-climbing", iterations=100, least_weight=0.2, **options)
    weights, segment = [1.0] * 5, [[] for _ in range(5)]
    for done, pair in enumerate(pairs, 1):
        for operator in pair:
            if options["adaptation"] == "decay":
                weights[operator] = 0.9 * weights[operator] + 0.1 * {DOWN: 100, UP: 1}.get(pair[1], 10)
            segment[operator].append({DOWN: 10, UP: 0}.get(pair[1], 2))
        if options["adaptation"] == "segment" and done % 7 == 0:
            weights = [
                max(0.2, 0.3 * old + 0.7 * np.mean(scores)) if scores else old
                for old, scores in zip(weights, segment, strict=True)
            ]
            segment = [[] for _ in range(5)]
        if options["adaptation"] == "decay" and done % 30 == 0:
            weights = [1.0] * 5
    assert [row.weights[-1] for row in operators.values()] == pytest.approx(weights)
    assert (operators["down"].best, operators["up"].rejected) == (
        operators["down"].calls,
        operators["up"].calls,
    )


def test_scores_are_scaled_by_work():
    _, operators, _ = run(adaptation="decay", omega1=6, omega2=6, omega3=6, omega4=6, scale_by_work=True, weight_b=0)
    # The mean work is 20, of which `down` takes half and `up` one and a half.
    assert [operators[name].weights[-1] for name in ("a", "down", "up")] == pytest.approx([6, 12, 4])


def test_annealing_accepts_with_the_metropolis_probability():
    assert run(hot=2, cold=2, iterations=40_000, **ONLY_UP)[1]["up"].accepted / 40_000 == pytest.approx(
        math.exp(-0.5), abs=0.01
    )


def test_each_reheating_starts_hot_again():
    # Cooling over 600 powers of ten accepts every step in the first half of a cooling, and none in the second.
    outcome, _, _ = run(hot=1e300, cold=1e-300, iterations=2500, reheatings=4, **ONLY_UP)
    current = {point.iteration: point.current for point in outcome.trace}
    for start in range(0, 2500, 500):
        assert current[start + 200] - current[start] == 200
        assert current[start + 500] == current[start + 300]


def test_record_to_record_stops_at_its_deviation():
    outcome, _, _ = run(acceptance="record-to-record", start_deviation=0.07, end_deviation=0.07, **ONLY_UP)
    assert (outcome.trace[-1].current, outcome.objective) == (107, 100)
    # Step k is accepted while 100 + k <= 150 - (k - 1) / 2, so up to the 33rd.
    assert (
        run(acceptance="record-to-record", start_deviation=0.5, iterations=100, **ONLY_UP)[0].trace[-1].current == 133
    )


def test_stops():
    stagnated = run(stagnation=50, **ONLY_UP)[0]
    assert (stagnated.metrics["iterations_done"], stagnated.repeatable) == (50, True)
    timed_out = run(time_limit=1e-9)[0]
    assert (timed_out.metrics["iterations_done"], timed_out.repeatable) == (0, False)
    assert run(iterations=0)[0].objective == 100
    assert not run(iterations=0, time_limit=1e-9)[0].repeatable


def test_slices_do_not_change_the_search():
    assert run(iterations=500)[2] == run(iterations=500, stride=7)[2]


def test_an_edit_to_any_source_moves_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILSWEEP_CACHE", str(tmp_path / "cache"))
    folders = set()
    for text in ("x = 1", "x = 2", "x = 1"):
        (tmp_path / "operators.py").write_text(text)
        folders.add(cache_folder.__wrapped__(tmp_path))
    assert len(folders) == 2
