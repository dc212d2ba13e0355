"""The one Optuna study, the samplers that can serve it, and our surrogate as a sampler for anyone."""

import json
import math
import random
from pathlib import Path

import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState

import sweep
from sweep.tuning.proposing.modelling import Modeller
from sweep.tuning.racing.race import Race

OPTIONS = {"workers": 0, "mlflow": False}
SOLVER = """
from sweep import parameter, solver

@solver(generate=lambda name: int(name[1:]))
def bowl(size, seed, x: float = parameter(0.1, tune=(0, 1)), y: float = parameter(0.5, tune=(0, 1))):
    return size * (1 + (x - 0.7) ** 2)
"""
OWN_SAMPLER = """
import optuna

class Ladder(optuna.samplers.RandomSampler):
    def sample_independent(self, study, trial, name, distribution):
        return trial.number % 50 / 50
"""


class Listening(optuna.samplers.RandomSampler):
    def __init__(self, seed=None):
        super().__init__(seed)
        self.studies = []
        self.told = {}

    def after_trial(self, study, trial, state, values):
        self.studies.append(id(study))
        self.told[trial.params["x"]] = values[0]


@pytest.fixture
def config(project):
    project.write("bowl.py", SOLVER)
    return lambda **tune: {"name": "s", "solver": "bowl.py:bowl", "instances": "i{1..20}", "tune": {"runs": 200} | tune}


def shown():
    return optuna.load_study(
        study_name="s", storage=JournalStorage(JournalFileBackend("sweep-store/campaigns/s/optuna.log"))
    )


def interrupt_after(monkeypatch, results, action):
    judge = Race._judge

    def judge_and_act(race, *arguments):
        judge(race, *arguments)
        if race.proposer.results == results:
            action()

    monkeypatch.setattr(Race, "_judge", judge_and_act)


def killed(monkeypatch, config):
    """Returns the proposals that the journal has by then."""

    def kill():
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt_after(patch, 100, kill)
        sweep.tune(config, **OPTIONS)
    return proposals()


def proposals():
    entries = map(json.loads, Path("sweep-store/campaigns/s/race.log").read_text().splitlines())
    return [entry[1] for entry in entries if entry[0] == "proposed"]


def test_a_sampler_object_is_asked_alone_and_told_the_measured_scores(config):
    sampler = Listening(seed=1)
    trials = sweep.tune(config(sampler=sampler), **OPTIONS).to_pylist()
    assert len(set(sampler.studies)) == 1
    assert len(sampler.studies) == len(trials) > 20
    for x, score in sampler.told.items():  # the log ratio to the defaults, but for the rounding of x
        assert score == pytest.approx(math.log((1 + (x - 0.7) ** 2) / 1.36), abs=0.005)


def test_another_sampler_object_makes_another_study(config):
    first, again, other = (sweep.tune(config(sampler=Listening(seed)), **OPTIONS) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("name", ["ladder:Ladder", "ladder.py:Ladder"])
def test_a_sampler_is_found_by_its_module_and_class(config, project, name):
    project.write("ladder.py", OWN_SAMPLER)
    xs = sweep.tune(config(sampler=name), **OPTIONS)["x"].to_pylist()
    assert len(xs) > 10
    assert all(round(50 * x, 6).is_integer() for x in xs)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("nowhere:Ladder", "cannot be made .ModuleNotFoundError"),
        ("ladder:Leader", "cannot be made .AttributeError"),
        ("fractions:Fraction", "is no Optuna sampler"),
        ("broken:Ladder", "raised ZeroDivisionError"),
    ],
)
def test_a_bad_sampler_is_named(config, project, name, message):
    project.write("ladder.py", OWN_SAMPLER)
    project.write("broken.py", OWN_SAMPLER.replace("/ 50", "/ 0"))
    with pytest.raises(sweep.InputError, match=f"tune.sampler .*{message}"):
        sweep.tune(config(sampler=name), **OPTIONS)


def test_a_proposal_outside_the_space_is_named(config):
    grid = optuna.samplers.GridSampler({"x": [0.1, 0.3]})
    with pytest.raises(sweep.InputError, match=r"tune.sampler raised ValueError: The value 0.. of parameter"):
        sweep.tune(config(sampler=grid, space={"x": {"ordered": [0.1, 0.3, 0.9]}}), **OPTIONS)


def test_the_study_can_be_watched_while_it_runs(config, monkeypatch):
    seen = []
    interrupt_after(monkeypatch, 80, lambda: seen.extend(trial.state for trial in shown().trials))
    trials = sweep.tune(config(), **OPTIONS)
    assert seen.count(TrialState.COMPLETE) > 10
    assert TrialState.RUNNING in seen
    study = shown()
    assert {trial.state for trial in study.trials} == {TrialState.COMPLETE}
    assert sorted(trial.user_attrs["trial"] for trial in study.trials) == sorted(trials["trial"].to_pylist())
    assert study.user_attrs["winner"] == trials["trial"][0].as_py()


@pytest.mark.parametrize("sampler", ["auto", "tpe"])
def test_a_resumed_study_ends_as_an_unbroken_one(config, monkeypatch, sampler):
    batches = []
    make = Modeller.proposals
    monkeypatch.setattr(Modeller, "proposals", lambda *arguments: batches.append(1) or make(*arguments))
    unbroken = sweep.tune(config(sampler=sampler), store="other", **OPTIONS)
    in_all = len(batches)
    killed(monkeypatch, config(sampler=sampler))
    before = len(batches) - in_all
    batches.clear()
    assert sweep.tune(config(sampler=sampler), **OPTIONS).equals(unbroken)
    assert len(batches) <= in_all - before + 2  # the earlier proposals are read, and not searched for again
    assert bool(before) == (sampler == "auto")


def test_a_sampler_without_a_seed_resumes_too(config, monkeypatch):
    before = killed(monkeypatch, config(sampler=optuna.samplers.RandomSampler()))
    sweep.tune(config(sampler=optuna.samplers.RandomSampler()), **OPTIONS)
    assert proposals()[: len(before)] == before
    assert len(before) > 15


@pytest.mark.parametrize("damage", ["", "{", "[1]\n\0\0", '["proposed", {"z": 1}]', '["proposed"]'])
def test_a_damaged_journal_costs_nothing(config, monkeypatch, damage):
    killed(monkeypatch, config())
    journal = Path("sweep-store/campaigns/s/race.log")
    journal.write_text("".join(journal.read_text().splitlines(True)[:3]) + damage)
    assert sweep.tune(config(), **OPTIONS).equals(sweep.tune(config(), store="other", **OPTIONS))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_surrogate_serves_a_plain_optuna_study(sign):
    rng = random.Random(0)

    def loss(x, steps, kind, rate=1e-2):
        return (x - 0.3) ** 2 + ((steps - 40) / 100) ** 2 + (kind != "b") / 4 + (math.log10(rate) + 2) ** 2 / 20

    def objective(trial):
        trial.suggest_float("x", -1, 1)
        trial.suggest_int("steps", 0, 100, step=10)
        if trial.suggest_categorical("kind", ["a", "b", None]) == "b":
            trial.suggest_float("rate", 1e-5, 1, log=True)
        return sign * (math.inf if trial.params["x"] < -0.9 else loss(**trial.params) + rng.gauss(0, 0.02))

    study = optuna.create_study(
        sampler=sweep.SurrogateSampler(seed=0), direction="minimize" if sign > 0 else "maximize"
    )
    study.optimize(objective, n_trials=100)
    latest = sorted(loss(**trial.params) for trial in study.trials[-40:])
    assert latest[20] < 0.06  # that of random trials is about 0.6
