"""The options of an irace scenario file: those that are used, those that are passed over, and those refused."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sweep.api import InputError
from sweep.api.errors import suggest
from sweep.programs.irace.expressions import evaluate
from sweep.programs.irace.lines import lines_of
from sweep.programs.irace.parameters import expression

log = logging.getLogger("sweep")

ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*(?:=|<-)(.*?);?")
_TEXTS = """parameterFile forbiddenFile configurationsFile execDir targetRunner targetRunnerLauncher
    targetRunnerLauncherArgs targetCmdline trainInstancesDir trainInstancesFile testInstancesDir testInstancesFile"""
_NUMBERS = "maxExperiments seed digits targetRunnerTimeout boundMax"
# These steer irace's own race, logging and parallelism, none of which runs here.
_PASSED_OVER = """testType firstTest eachTest confidence elitist elitistNewInstances elitistLimit nbIterations
    nbExperimentsPerIteration nbConfigurations minNbSurvival mu softRestart softRestartThreshold sampleInstances
    deterministic debugLevel logFile quiet testNbElites testIterationElites postselection parallel loadBalancing
    budgetEstimation minMeasurableTime cappingType cappingAfterFirstTest boundType boundDigits boundPar boundAsTimeout
    targetRunnerRetries scenarioFile"""
_REFUSED = {
    "maxTime": "Set maxExperiments, or give a time on the clock with --set tune.time=2h",
    "minExperiments": "Set maxExperiments",
    "capping": "Remove it; targetRunnerTimeout limits each run",
    "targetEvaluator": "Have the target-runner print the cost",
    "batchmode": "Remove it, and use --address",
    "mpi": "Remove it, and use --address",
    "targetRunnerParallel": "Remove it, and use --workers or --address",
    "targetRunnerData": "Pass the data in targetCmdline",
    "recoveryFile": "Remove it; the same command resumes a study",
    "repairConfiguration": "Forbid what it would repair",
    "initConfigurations": "Use configurationsFile",
    "instances": "Use trainInstancesFile",
    "testInstances": "Use testInstancesFile",
    "parameters": "Use parameterFile",
    "aclib": "Remove it, and follow irace's own convention",
    "blockSize": "Remove it",
}
_KNOWN = {name.casefold(): name for name in (*f"{_TEXTS} {_NUMBERS} {_PASSED_OVER}".split(), *_REFUSED)}


class Option(NamedTuple):
    value: Any
    place: str


def read_options(path: Path, overrides: Mapping[str, Any]) -> tuple[dict[str, Option], dict[str, Any]]:
    """The options that are set and used, and the overrides that are not irace's."""
    options: dict[str, Option] = {}
    for place, line in lines_of(path, joined=True):
        if not (match := ASSIGNMENT.fullmatch(line)):
            raise InputError(f"{place}: {line[:60]} is not supported. A scenario may hold only lines name = value.")
        if not (name := _KNOWN.get(match[1].casefold())):
            raise InputError(f"{place}: {match[1]} is not an option of irace. {suggest(match[1], _KNOWN.values())}")
        options[name] = Option(_value(place, name, match[2], options), place)
    own = {key: value for key, value in overrides.items() if key in _KNOWN.values() and key != "instances"}
    for name, value in own.items():
        place = f"--set {name}={value}"
        options[name] = Option(str(value) if name in _TEXTS.split() else _value(place, name, str(value), {}), place)
    for name, (value, place) in options.items():
        if name in _REFUSED and value and (name, value) != ("blockSize", 1):
            raise InputError(f"{place}: {name} is not supported. {_REFUSED[name]}.")
        kind, words = (str, "text in quotes") if name in _TEXTS.split() else (float, "a number")
        if name in f"{_TEXTS} {_NUMBERS}".split() and value is not None and not isinstance(value, kind):
            raise InputError(f"{place}: {name} must be {words}.")
    if passed := [name for name in options if name in _PASSED_OVER.split()]:
        log.warning("%s: %s belong to irace's own race, and have no effect here.", path, ", ".join(passed))
    used = {name: option for name, option in options.items() if option.value not in (None, "")}
    return used, {key: value for key, value in overrides.items() if key not in own}


def _value(place: str, name: str, text: str, earlier: Mapping[str, Option]) -> Any:
    try:
        tree = expression(place, text)
    except InputError:
        if name in _REFUSED:
            return True
        raise
    values = {"T": True, "F": False} | {own: option.value for own, option in earlier.items()}
    if unknown := tree.names() - values.keys():
        raise InputError(f"{place}: {name} uses {min(unknown)}, which has no value. Put text in quotes.")
    value = evaluate(tree, values)
    if name in _NUMBERS.split() and isinstance(value, int | str) and re.fullmatch(r"\d+", str(value)):
        return float(value)
    return value
