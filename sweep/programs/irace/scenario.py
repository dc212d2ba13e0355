"""An irace scenario, as the config that says the same."""

import logging
import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.files.document import Document, Place
from sweep.files.paths import is_file, is_folder, resolve
from sweep.programs.description import AS_ONE_WORD
from sweep.programs.irace.configurations import read_configurations
from sweep.programs.irace.options import ASSIGNMENT, read_options
from sweep.programs.irace.parameters import read_parameters
from sweep.programs.runners.lines import QUOTED, lines_of
from sweep.programs.runners.scenario import FEWEST_RUNS, Option, as_config, no_instances, no_such_file
from sweep.programs.runners.space import RunnerSpace, column

log = logging.getLogger("sweep")

_COMMAND = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACES: dict[str, Place] = {
    "capping": ("tune", "capping"),
    "maxTime": ("tune", "solver_time"),
    "boundMax": ("timing", "cutoff"),
    "boundPar": ("penalty",),
    "maxExperiments": ("tune", "runs"),
    "seed": ("tune", "seed"),
    "targetRunnerRetries": ("tune", "retries"),
    "targetRunner": ("solver", "command"),
    "targetRunnerTimeout": ("timeout",),
    "trainInstancesDir": ("instances",),
    "trainInstancesFile": ("instances",),
    "testInstancesDir": ("tune", "test_instances"),
    "testInstancesFile": ("tune", "test_instances"),
    "configurationsFile": ("tune", "initial"),
}


def is_scenario(path: Path) -> bool:
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return False
    first = next((line for _, line in lines_of(path)), "")
    return bool(ASSIGNMENT.fullmatch(first)) or first.startswith("source(") or path.name.lower() == "scenario.txt"


def read_scenario(path: Path, overrides: Mapping[str, Any]) -> tuple[Document, dict[str, Any]]:
    """Also returns the overrides that are left for the config."""
    options, rest = read_options(path, overrides)
    scenario = _Scenario(path, options)
    space = RunnerSpace(
        read_parameters(
            scenario.file("parameterFile", "parameters.txt"),
            scenario.file("forbiddenFile") if "forbiddenFile" in options else None,
            digits := min(15, max(0, int(scenario.value("digits", 4)))),
        )
    )
    initial = read_configurations(scenario.file("configurationsFile"), space) if "configurationsFile" in options else []
    settings = [{column(name): value for name, value in values.items()} for values in initial]
    runs = scenario.value("maxExperiments") or (
        scenario.value("minExperiments") and max(FEWEST_RUNS, scenario.value("minExperiments"))
    )
    if not (runs or scenario.value("maxTime") or {"tune.runs", "tune.time", "tune.solver_time"} & set(rest)):
        raise InputError(f"{path}: there is no budget. Add a line such as maxExperiments = 1000")
    irace = {
        "parameters": scenario.value("parameterFile", "parameters.txt"),
        "forbidden": scenario.value("forbiddenFile"),
        "digits": digits,
        "directory": scenario.value("execDir", "."),
        "evaluator": scenario.evaluator(),
        "lists": scenario.lists_without_folder(),
    }
    tune = {
        "runs": runs or None,
        "seed": abs(scenario.value("seed", 0)),
        "space": space.tuning(),
        "initial": settings[1:],
        "test_instances": scenario.instances("test", ""),
    }
    if solver_time := scenario.value("maxTime"):
        tune["solver_time"] = solver_time
    if "targetRunnerRetries" in options:
        tune["retries"] = scenario.value("targetRunnerRetries")
    switches = {"capping": scenario.is_capped(), "deterministic": scenario.value("deterministic")}
    tune |= {switch: True for switch, is_on in switches.items() if is_on}
    if not settings:
        log.warning(
            "%s: there is no configurationsFile, so “the defaults” are made up, from the middle of each range and the "
            "first of each choice. To test the winner against your own, name a file that has them first.",
            path,
        )
    data = {
        "instances": rest.get("instances") or scenario.instances("train", "Instances"),
        "solver": {"command": scenario.command(), "irace": irace},
        "params": settings[0] if settings else {},
        "timeout": scenario.value("targetRunnerTimeout") or None,
        **scenario.measure(),
        "tune": tune,
    }
    return as_config(path, data, options, _PLACES), rest


def is_capped_by_default(document: Document) -> bool:
    """Whether this config stands for a scenario that is capped without saying so."""
    is_from_scenario = document.where(_PLACES["boundMax"]).endswith("(boundMax)")
    is_unsaid = document.where(_PLACES["capping"]) == document.label
    return is_from_scenario and is_unsaid and bool(document.data["tune"].get("capping"))


class _Scenario:
    def __init__(self, path: Path, options: Mapping[str, Option]) -> None:
        self._path = path
        self._options = options

    def value(self, name: str, default: Any = None) -> Any:
        return self._options[name].value if name in self._options else default

    def file(self, name: str, default: str = "") -> Path:
        path = resolve(self._path.parent, self.value(name, default))
        if not is_file(path) and not is_folder(path):
            place = self._options[name].place if name in self._options else self._path
            raise no_such_file(place, name, path)
        return path

    def is_capped(self) -> bool:
        """Unless the scenario says, it is as in irace 4."""
        by_default = self.value("elitist", 1) and self.value("maxTime", 0) > 0 and self.value("boundMax", 0) > 0
        return bool(self.value("capping", by_default))

    def lists_without_folder(self) -> list[str]:
        uses = (use for use in ("train", "test") if f"{use}InstancesDir" not in self._options)
        return [name for use in uses if (name := self.value(f"{use}InstancesFile"))]

    def measure(self) -> dict[str, Any]:
        """Under capping the cost is a time. Otherwise maxTime counts the time that the runner prints beside it."""
        if not self.is_capped():
            if self.value("boundPar", 1) != 1:
                log.warning("%s: as in irace, boundPar has no effect without capping.", self._options["boundPar"].place)
            return {"timing": {"clock": "time"}} if self.value("maxTime") else {}
        if not self.value("boundMax"):
            raise InputError(
                f"{self._options['capping'].place}: capping needs a limit. Add a line such as boundMax = 60"
            )
        timing = {"clock": "objective", "cutoff": self.value("boundMax")}
        return {"measure": "time", "penalty": self.value("boundPar", 1), "timing": timing}

    def evaluator(self) -> str | None:
        if "targetEvaluator" not in self._options:
            return None
        log.warning(
            "%s: the target-evaluator is told of one configuration at a time, so its cost must not depend on others.",
            self._options["targetEvaluator"].place,
        )
        return os.path.join(".", os.path.relpath(self.file("targetEvaluator"), self._path.parent))  # noqa: PTH118

    def command(self) -> list[str]:
        self.file("targetRunner", "target-runner")
        runner = os.path.join(".", os.path.expanduser(self.value("targetRunner", "target-runner")))  # noqa: PTH111, PTH118
        line = self.value("targetCmdline", _COMMAND)
        if "targetRunnerLauncherArgs" in self._options:  # irace 3, where these arguments are the whole line
            line = self.value("targetRunnerLauncherArgs").replace("{targetRunnerArgs}", _COMMAND)
        if "{targetRunner}" not in line:
            line = "{targetRunner} " + line
        bound = f"{self.value('boundMax'):.15g}" if self.value("boundMax") else ""
        try:
            words = shlex.split(re.sub(QUOTED, _kept_whole, line.replace("{bound}", bound)))
        except ValueError:
            raise InputError(f"{self._path}: the command line {line} has a quote that is never closed.") from None
        words = [word.replace("{targetRunner}", runner) for word in words]
        launcher = self.value("targetRunnerLauncher")
        return [launcher, *words] if launcher else words

    def instances(self, use: str, default_folder: str) -> list[str] | None:
        """A list's lines, each after the folder if one is given; without a list, every file below the folder."""
        listing = f"{use}InstancesFile"
        folder = f"{use}InstancesDir"
        if listing not in self._options:
            if not self.value(folder, default_folder):
                return None
            base = self.file(folder, default_folder)
            files = [file for file in sorted(base.rglob("*")) if file.is_file() and not file.name.startswith(".")]
            if not files:
                raise InputError(f"{self._path}: {folder} is {base}, which holds no file. Put the instances there.")
            return [os.path.relpath(file, self._path.parent) for file in files]
        entries = [self._entry(line, folder, default_folder) for _, line in lines_of(self.file(listing))]
        if not entries:
            raise no_instances(self.file(listing))
        return entries

    def _entry(self, line: str, folder: str, default_folder: str) -> str:
        """Relative to the scenario where the line starts with a file or a folder, else as irace would pass it."""
        home = self._path.parent
        base = self.file(folder) if folder in self._options else home / self.value("execDir", ".")
        first, *rest = line.split(None, 1)
        for start in (base, home, home / default_folder):  # the last is irace 3's
            if os.path.exists(start / line):  # noqa: PTH110 (Path.exists raises on a line that is too long)
                return os.path.relpath(start / line, home)
            if os.path.exists(start / first):  # noqa: PTH110
                return " ".join([shlex.quote(os.path.relpath(start / first, home)), *rest])
        if folder not in self._options:
            return line
        log.warning("%s is not a file. The target-runner is given its name all the same.", base / first)
        return " ".join([shlex.quote(str(base.absolute() / first)), *rest])


def _kept_whole(quoted: re.Match[str]) -> str:
    """Within quotes, a shell does not split the text that irace puts in."""
    text = quoted[0]
    for name, whole in AS_ONE_WORD.items():
        text = text.replace(f"{{{name}}}", f"{{{whole}}}")
    return text
