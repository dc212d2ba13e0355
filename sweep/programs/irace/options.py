"""The options of an irace scenario file: those that are used, those that are passed over, and those refused."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.messages.errors import suggest
from sweep.programs.irace.parameters import expression
from sweep.programs.runners.expressions import evaluate
from sweep.programs.runners.lines import lines_of
from sweep.programs.runners.scenario import Option

log = logging.getLogger("sweep")

ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*)\s*(?:=|<-)(.*?);?")
_TEXTS = """parameterFile forbiddenFile configurationsFile execDir targetRunner targetRunnerLauncher targetEvaluator
    targetRunnerLauncherArgs targetCmdline trainInstancesDir trainInstancesFile testInstancesDir testInstancesFile"""
_NUMBERS = "maxExperiments minExperiments maxTime seed digits targetRunnerTimeout boundMax boundPar targetRunnerRetries"
_SWITCHES = "capping deterministic elitist"
# These steer irace's own race, logging and parallelism, none of which runs here.
_PASSED_OVER = """testType firstTest eachTest confidence elitistNewInstances elitistLimit nbIterations
    nbExperimentsPerIteration nbConfigurations minNbSurvival mu softRestart softRestartThreshold sampleInstances
    debugLevel logFile quiet testNbElites testIterationElites postselection parallel loadBalancing
    budgetEstimation minMeasurableTime cappingType cappingAfterFirstTest boundType boundDigits boundAsTimeout
    scenarioFile"""
_IRACES_LOG = "recoveryFile"
_REFUSED = {  # with what to do after removing it
    "batchmode": "use --address",
    "mpi": "use --address",
    "targetRunnerParallel": "use --workers or --address",
    "targetRunnerData": "pass the data in targetCmdline",
    "repairConfiguration": "forbid what it would repair",
    "initConfigurations": "use configurationsFile",
    "instances": "use trainInstancesFile",
    "testInstances": "use testInstancesFile",
    "parameters": "use parameterFile",
    "aclib": "follow irace's own convention, or give SMAC's scenario",
    "blockSize": "know that each instance then counts alone",
}
_KNOWN = {
    name.casefold(): name
    for name in (*f"{_TEXTS} {_NUMBERS} {_SWITCHES} {_PASSED_OVER}".split(), *_REFUSED, _IRACES_LOG)
}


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
            raise InputError(f"{place}: {name} is not supported. Remove it, and {_REFUSED[name]}.")
        kind, words = (str, "text in quotes") if name in _TEXTS.split() else (float, "a number")
        if name in f"{_TEXTS} {_NUMBERS}".split() and value is not None and not isinstance(value, kind):
            raise InputError(f"{place}: {name} must be {words}.")
        if name in _SWITCHES.split() and value not in (None, "", 0, 1):
            raise InputError(f"{place}: {name} must be 0 or 1.")
    if _IRACES_LOG in options and options[_IRACES_LOG].value:
        log.warning("%s: irace's log is not read. The same command resumes a study.", options[_IRACES_LOG].place)
    if passed := [name for name in options if name in _PASSED_OVER.split()]:
        log.warning("%s: %s belong to irace's own race, and have no effect here.", path, ", ".join(passed))
    used = {name: option for name, option in options.items() if option.value not in (None, "")}
    return used, {key: value for key, value in overrides.items() if key not in own}


def _value(place: str, name: str, text: str, earlier: Mapping[str, Option]) -> Any:
    if re.match(r"\s*(function|\\)\s*\(", text) and name not in _REFUSED:
        raise InputError(f"{place}: {name} is an R function, which is not run here. Put it in a script, and name that.")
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
    if name in f"{_NUMBERS} {_SWITCHES}".split() and isinstance(value, int | str) and re.fullmatch(r"\d+", str(value)):
        return float(value)
    return value
