"""The other tuners, each set up as its documentation advises, with the solver's defaults as its first candidate.

Each returns its winner for each of some budgets. Only irace plans by its budget, so the others need one study for all.
A choice is known to a peer by its position, as text.
"""

import itertools
import json
import random
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import mean
from typing import Any
from unittest import mock

import optuna

from benchmarks.tuning.scenarios import Scenario
from sweep.files.values import position_of
from sweep.programs.runners.parameters import digits_for
from sweep.tuning.design.space import Values

Winners = dict[int, Values]
Answer = Callable[[Values, str, int, float | None], tuple[float, float]]  # from a run and its bound, its cost and time
_SMAC_RUNS_A_SETTING = 200  # at its default of 2,000, it spends half of its time in listing runs that it cannot afford


def _positions(scenario: Scenario, name: str, values: Sequence[Any] | None = None) -> list[str]:
    choices = scenario.space.dimensions[name].choices
    return [str(position_of(value, choices)) for value in values or choices]


def _conditions(scenario: Scenario, name: str) -> dict[str, list[str]]:
    dimensions = scenario.space.dimensions
    when = dimensions[name].when
    return {other: _positions(scenario, other, wanted) for other, wanted in when.items() if other in dimensions}


def _first_candidate(scenario: Scenario) -> dict[str, Any]:
    """The defaults, without the parameters that have no effect under them."""
    space = scenario.space
    points = {}
    for name, own in space.dimensions.items():
        default = space.defaults[name]
        points[name] = _positions(scenario, name, [default])[0] if own.choices else own.point(default)
    return {name: point for name, point in points.items() if _is_active(scenario, name, points)}


def _is_active(scenario: Scenario, name: str, points: Mapping[str, Any]) -> bool:
    return all(points.get(other) in wanted for other, wanted in _conditions(scenario, name).items())


def decoded(scenario: Scenario, points: Mapping[str, Any]) -> Values:
    values = {}
    for name, point in points.items():
        own = scenario.space.dimensions[name]
        values[name] = own.choices[int(point)] if own.choices else own.value(float(point))
    return scenario.completed(values)


def _suggest(trial: optuna.Trial, scenario: Scenario) -> Values:
    for name, own in sorted(scenario.space.dimensions.items(), key=lambda item: bool(item[1].when)):
        if not _is_active(scenario, name, trial.params):
            continue
        if own.choices:
            trial.suggest_categorical(name, _positions(scenario, name))
        elif own.whole:
            trial.suggest_int(name, int(own.low), int(own.high), log=own.log)
        else:
            trial.suggest_float(name, own.low, own.high, log=own.log)
    return decoded(scenario, trial.params)


def _optuna(scenario: Scenario, budgets: Sequence[int], seed: int, study: optuna.Study) -> Winners:
    study.enqueue_trial(_first_candidate(scenario))
    rng = random.Random(seed)
    instances = list(enumerate(scenario.training))
    complete = []  # the mean cost, the runs spent by then, and the setting
    spent = 0
    while spent < max(budgets):
        trial = study.ask()
        costs = []
        values = _suggest(trial, scenario)
        for step, instance in rng.sample(instances, len(instances)):
            costs.append(scenario.cost(values, instance, 1 + 1000 * seed + step))
            trial.report(costs[-1], step)
            if trial.should_prune():
                break
        spent += len(costs)
        study.tell(trial, mean(costs))  # also when pruned, as Optuna's guide to this pruner advises
        if len(costs) == len(instances):
            complete.append((mean(costs), spent, values))
    complete.sort(key=lambda entry: entry[0])
    return {budget: next(values for _, spent, values in complete if spent <= budget) for budget in budgets}


def wilcoxon_tpe(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):  # of features that Optuna calls experimental
        sampler = optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)
        study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.1))
        return _optuna(scenario, budgets, seed, study)


def _configuration_space(scenario: Scenario, seed: int) -> Any:
    from ConfigSpace import AndConjunction, Categorical, ConfigurationSpace, Float, InCondition, Integer

    space = ConfigurationSpace(seed=seed)
    first = _first_candidate(scenario)
    for name, own in scenario.space.dimensions.items():
        if own.choices:
            space.add(Categorical(name, _positions(scenario, name), default=first.get(name, "0")))
        else:
            kind = Integer if own.whole else Float
            space.add(kind(name, (own.low, own.high), default=first.get(name), log=own.log))
    for name in scenario.space.dimensions:
        rules = [InCondition(space[name], space[other], among) for other, among in _conditions(scenario, name).items()]
        if rules:
            space.add(AndConjunction(*rules) if len(rules) > 1 else rules[0])
    return space


def _are_equal(first: Any, second: Any) -> bool:
    """ConfigSpace's test for two configurations of one space, but with their values decoded only once.

    SMAC looks for each new configuration in lists of all the old ones, which otherwise takes half of a long study.
    """
    for configuration in (first, second):
        if isinstance(configuration, Mapping) and not hasattr(configuration, "decoded"):
            configuration.decoded = dict(configuration)
    return first.decoded == getattr(second, "decoded", None)


@contextmanager
def smac_facade(scenario: Scenario, trials: int, seed: int, **options: Any) -> Iterator[Any]:
    """For ask and tell, which spare SMAC from writing its whole history to disk after every run."""
    import smac
    from ConfigSpace import Configuration
    from smac.model.random_forest.pyrfr.random_forest_pyrfr import PyrfrRandomForest

    quick_equality = mock.patch.object(Configuration, "__eq__", _are_equal)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"), quick_equality:
        task = smac.Scenario(
            _configuration_space(scenario, seed),
            output_directory=Path(folder),
            n_trials=trials,
            instances=scenario.training,
            instance_features={name: [float(index)] for index, name in enumerate(scenario.training)},
            seed=seed,
            **options,
        )
        # The facade's own settings, on SMAC's compiled forest.
        forest = PyrfrRandomForest(
            task.configspace, max_depth=20, instance_features=task.instance_features, pca_components=4, seed=seed
        )
        kind = smac.AlgorithmConfigurationFacade
        intensifier = kind.get_intensifier(task, max_config_calls=_SMAC_RUNS_A_SETTING)
        yield kind(task, _never_called, model=forest, intensifier=intensifier, logging_level=False)


def _never_called(config: Any, instance: str, seed: int, cutoff: float | None = None) -> float:
    raise AssertionError("SMAC is told its costs")


def smac(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    from smac.runhistory import TrialValue

    winners = {}
    with smac_facade(scenario, max(budgets), seed) as facade:
        for spent in range(1, max(budgets) + 1):
            trial = facade.ask()
            cost = scenario.cost(decoded(scenario, trial.config), trial.instance, trial.seed)
            facade.tell(trial, TrialValue(cost), save=False)
            if spent in budgets:
                winners[spent] = decoded(scenario, facade.intensifier.get_incumbent())
    return winners


_IRACE_DIGITS = 4  # its default
_FEWER_ROUNDS = 5
_IRACE = """
input <- file("stdin", "r")
say <- function(...) { cat("\\n@", ..., "\\n"); flush(stdout()) }
runner <- function(experiment, scenario) {
  say("run", experiment$instance, experiment$seed, c(experiment$bound, NA)[1], unlist(experiment$configuration))
  answer <- as.numeric(strsplit(readLines(input, 1), " ")[[1]])
  list(cost = answer[1], time = answer[2])
}
parameters <- irace::readParameters("parameters.txt", digits = DIGITS)
scenario <- irace::defaultScenario(list(targetRunner = runner, instances = readLines("instances.txt"),
  parameters = parameters, configurationsFile = "first.txt", logFile = "", OPTIONS))
best <- irace::irace(scenario)
say("best", unlist(best[1, parameters$names]))
"""


def _declaration(scenario: Scenario, name: str) -> str:
    own = scenario.space.dimensions[name]
    if own.choices:
        domain = f"c ({', '.join(_positions(scenario, name))})"
    else:
        domain = f"{'i' if own.whole else 'r'}{',log' if own.log else ''} ({own.low}, {own.high})"
    rules = [f"{other} %in% c({json.dumps(among)[1:-1]})" for other, among in _conditions(scenario, name).items()]
    return " | ".join([f'{name} "" {domain}', *filter(None, [" & ".join(rules)])])


def run_irace(scenario: Scenario, options: Mapping[str, Any], answer: Answer) -> Values:
    """R asks for each run on its standard output, and reads the cost and the time from its standard input."""
    names = list(scenario.space.dimensions)
    first = _first_candidate(scenario)
    script = _IRACE.replace("OPTIONS", ", ".join(f"{name} = {value}" for name, value in options.items()))
    ends = [own.low for own in scenario.space.dimensions.values()]
    script = script.replace("DIGITS", str(digits_for("irace", ends, _IRACE_DIGITS)))

    def parse(words: list[str]) -> Values:
        return decoded(scenario, {name: word for name, word in zip(names, words, strict=True) if word != "NA"})

    with tempfile.TemporaryDirectory() as folder:
        files = {
            "parameters.txt": [_declaration(scenario, name) for name in names],
            "instances.txt": scenario.training,
            "first.txt": [" ".join(names), " ".join(str(first.get(name, "NA")) for name in names)],
            "tune.R": [script],
        }
        for name, lines in files.items():
            (Path(folder) / name).write_text("\n".join(lines) + "\n")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(["Rscript", "tune.R"], cwd=folder, text=True, **pipes) as process:
            for words in (line.split()[1:] for line in process.stdout if line.startswith("@")):
                if words[0] == "best":
                    return parse(words[1:])
                _, instance, seed, bound, *setting = words
                found = answer(parse(setting), instance, int(seed), None if bound == "NA" else float(bound))
                print(*found, file=process.stdin, flush=True)
    raise RuntimeError("irace ended without a winner")


def _irace(scenario: Scenario, budget: int, seed: int) -> Values:
    runs = itertools.count(1)

    def answer(values: Values, instance: str, seed: int, bound: float | None) -> tuple[float, float]:
        assert next(runs) <= budget
        return scenario.cost(values, instance, seed), 1

    options = {"maxExperiments": budget, "seed": seed + 1}
    try:
        return run_irace(scenario, options, answer)
    except (
        RuntimeError
    ):  # by default there are 2 + log2(parameters) rounds and survivors, and it refuses a short budget
        return run_irace(scenario, options | {"nbIterations": _FEWER_ROUNDS, "minNbSurvival": _FEWER_ROUNDS}, answer)


def irace(scenario: Scenario, budgets: Sequence[int], seed: int) -> Winners:
    return {budget: _irace(scenario, budget, seed) for budget in budgets}


PEERS = {"irace": irace, "Optuna": wilcoxon_tpe, "SMAC3": smac}
