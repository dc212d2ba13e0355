"""The other tuners, each with its own defaults, the same ranges and the solver's defaults as its first candidate."""

import itertools
import json
import random
import subprocess
import tempfile
from pathlib import Path
from statistics import mean
from typing import Any

import optuna

from benchmarks.tuning.scenarios import Scenario

Values = dict[str, Any]


def _suggest(trial: optuna.Trial, scenario: Scenario) -> Values:
    suggest = {int: trial.suggest_int, float: trial.suggest_float}
    return {
        name: suggest[own.kind](name, *own.values, log=own.log)
        if own.kind in suggest
        else trial.suggest_categorical(name, own.values)
        for name, own in scenario.space().items()
    }


def _optuna(scenario: Scenario, budget: int, seed: int, sampler: Any, pruner: Any = None) -> Values:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler, pruner=pruner or optuna.pruners.NopPruner())
    study.enqueue_trial({name: own.default for name, own in scenario.space().items()})
    rng, instances, complete = random.Random(seed), list(enumerate(scenario.training)), []
    while budget >= len(instances):
        trial, costs = study.ask(), []
        values = _suggest(trial, scenario)
        for step, instance in rng.sample(instances, len(instances)):
            costs.append(scenario.cost(values, instance, 1000 * seed + step))
            trial.report(costs[-1], step)
            if trial.should_prune():
                break
        budget -= len(costs)
        study.tell(trial, mean(costs))  # also when pruned, as Optuna's guide to this pruner advises
        if len(costs) == len(instances):
            complete.append((mean(costs), values))
    return min(complete, key=lambda entry: entry[0])[1]


def random_search(scenario: Scenario, budget: int, seed: int) -> Values:
    return _optuna(scenario, budget, seed, optuna.samplers.RandomSampler(seed))


def plain_tpe(scenario: Scenario, budget: int, seed: int) -> Values:
    return _optuna(scenario, budget, seed, optuna.samplers.TPESampler(seed=seed))


def wilcoxon_tpe(scenario: Scenario, budget: int, seed: int) -> Values:
    return _optuna(scenario, budget, seed, optuna.samplers.TPESampler(seed=seed), optuna.pruners.WilcoxonPruner())


def smac(scenario: Scenario, budget: int, seed: int) -> Values:
    import smac
    from ConfigSpace import Categorical, ConfigurationSpace, Float, Integer

    space, kinds = ConfigurationSpace(seed=seed), {int: Integer, float: Float}
    for name, own in scenario.space().items():
        scale = {"log": own.log} if own.kind in kinds else {}
        space.add(kinds.get(own.kind, Categorical)(name, own.values, default=own.default, **scale))

    def plain(config: Any) -> Values:
        return {name: own.kind(config[name]) for name, own in scenario.space().items()}

    def target(config: Any, instance: str, seed: int = 0) -> float:
        return scenario.cost(plain(config), instance, seed)

    with tempfile.TemporaryDirectory() as folder:
        features = {name: [float(index)] for index, name in enumerate(scenario.training)}
        task = smac.Scenario(
            space,
            output_directory=Path(folder),
            n_trials=budget,
            instances=scenario.training,
            instance_features=features,
            seed=seed,
        )
        return plain(smac.AlgorithmConfigurationFacade(task, target, logging_level=False).optimize())


_IRACE = """
input <- file("stdin", "r")
say <- function(...) { cat("\\n@", ..., "\\n"); flush(stdout()) }
runner <- function(experiment, scenario) {
  say("run", experiment$instance, experiment$seed, unlist(experiment$configuration))
  list(cost = as.numeric(readLines(input, 1)))
}
parameters <- irace::readParameters("parameters.txt")
scenario <- irace::defaultScenario(list(targetRunner = runner, instances = readLines("instances.txt"),
  maxExperiments = BUDGET, seed = SEED, configurationsFile = "first.txt", logFile = ""))
best <- irace::irace(scenario, parameters)
say("best", unlist(best[1, parameters$names]))
"""


def irace(scenario: Scenario, budget: int, seed: int) -> Values:
    """R asks for each run on its standard output, and reads the cost from its standard input."""
    space, declarations = scenario.space(), []
    for name, own in space.items():
        kind = {int: "i", float: "r"}.get(own.kind, "c") + ",log" * own.log
        declarations.append(f'{name} "" {kind} ({", ".join(map(json.dumps, own.values))})')

    def parse(words: list[str]) -> Values:
        pairs = zip(space.items(), words, strict=True)
        return {name: word if own.kind is str else own.kind(float(word)) for (name, own), word in pairs}

    with tempfile.TemporaryDirectory() as folder:
        files = {
            "parameters.txt": declarations,
            "instances.txt": scenario.training,
            "first.txt": [" ".join(space), " ".join(json.dumps(own.default) for own in space.values())],
            "tune.R": [_IRACE.replace("BUDGET", str(budget)).replace("SEED", str(seed + 1))],
        }
        for name, lines in files.items():
            (Path(folder) / name).write_text("\n".join(lines) + "\n")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(["Rscript", "tune.R"], cwd=folder, text=True, **pipes) as process:
            runs = itertools.count(1)
            for words in (line.split()[1:] for line in process.stdout if line.startswith("@")):
                if words[0] == "best":
                    return parse(words[1:])
                assert next(runs) <= budget
                print(scenario.cost(parse(words[3:]), words[1], int(words[2])), file=process.stdin, flush=True)
    raise RuntimeError("irace ended without a winner")


PEERS = {
    "random search": random_search,
    "Optuna TPE": plain_tpe,
    "Optuna TPE + WilcoxonPruner": wilcoxon_tpe,
    "SMAC3": smac,
    "irace": irace,
}
