"""A classic SMAC scenario, as the config that says the same."""

import logging
import os
import re
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from sweep.api import InputError
from sweep.files.document import Document, Place
from sweep.programs.runners.lines import lines_of
from sweep.programs.runners.scenario import Option, as_config, no_instances, no_such_file
from sweep.programs.runners.space import RunnerSpace
from sweep.programs.smac.parameters import read_configuration_space

log = logging.getLogger("sweep")

_LINE = re.compile(r"(?:--)?([A-Za-z][\w-]*)(?:\s*[=:]\s*|\s+)(.*)")
# Each option, with the other names that SMAC's versions have for it.
_NAMES = {
    "algo": "algo-exec ta",
    "paramfile": "pcs-file pcs_fn",
    "execdir": "algo-exec-dir",
    "deterministic": "algo-deterministic",
    "run_obj": "run-objective",
    "overall_obj": "intra-obj intra-instance-obj",
    "cutoff_time": "cutoff algo-cutoff-time target-run-cputime-limit",
    "cutoff_length": "algo-cutoff-length",
    "runcount_limit": "ta_run_limit numberOfRunsLimit totalNumRunsLimit numRunsLimit",
    "wallclock_limit": "runtime-limit",
    "tunerTimeout": "cputime-limit algo_runs_timelimit",
    "instance_file": "instances instance_seed_file train_inst_fn",
    "test_instance_file": "test-instances test_instance_seed_file test_inst_fn",
    "seed": "",
}
_PLACES: dict[str, Place] = {
    "algo": ("solver", "command"),
    "instance_file": ("instances",),
    "test_instance_file": ("tune", "test_instances"),
    "runcount_limit": ("tune", "runs"),
    "wallclock_limit": ("tune", "time"),
    "tunerTimeout": ("tune", "solver_time"),
    "cutoff_time": ("timing", "cutoff"),
    "seed": ("tune", "seed"),
}
_NO_CUTOFF = "99999999999999.0"  # what SMAC3 passes then
_LONGEST_RUN = "2147483647"  # what ParamILS passes for a cutoff_length of max
_UNLIMITED = 1e8  # scenarios say "no limit" by a number above this
_USUAL_PENALTY = 10


def _plain(name: str) -> str:
    return re.sub("[-_]", "", name).casefold()


_KNOWN = {_plain(alias): name for name, aliases in _NAMES.items() for alias in (name, *aliases.split())}


def is_smac_scenario(path: Path) -> bool:
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return False
    settings = (match for _, line in lines_of(path) if (match := _LINE.fullmatch(line)))
    return any(_KNOWN.get(_plain(match[1])) in ("algo", "paramfile") for match in settings)


def read_smac_scenario(path: Path, overrides: Mapping[str, Any]) -> tuple[Document, dict[str, Any]]:
    """Also returns the overrides that are left for the config."""
    options = _read_options(path)
    own = {key: value for key, value in overrides.items() if key in _NAMES}
    options |= {name: Option(str(value), f"--set {name}={value}") for name, value in own.items()}
    rest = {key: value for key, value in overrides.items() if key not in own}
    scenario = _Scenario(path, options)
    is_runtime = scenario.choice("run_obj", "runtime|quality").lower() == "runtime"
    space = RunnerSpace(read_configuration_space(scenario.file("paramfile")))
    tune = {
        "runs": scenario.limit("runcount_limit"),
        "time": scenario.limit("wallclock_limit"),
        "solver_time": scenario.limit("tunerTimeout"),
    }
    if not any(tune.values()) and not {f"tune.{key}" for key in tune} & set(rest):
        raise InputError(f"{path}: there is no budget. Add a line such as wallclock_limit = 3600")
    convention = {
        "parameters": scenario.relative(scenario.file("paramfile")),
        "directory": scenario.relative(scenario.directory),
        "runtime": is_runtime,
    }
    data = {
        "instances": rest.get("instances") or scenario.instances("instance_file") or ["0"],
        "solver": {"command": scenario.command(), "smac": convention},
        **(scenario.timing() if is_runtime else {"average": "plain", "timing": {"clock": "time"}}),
        "tune": tune
        | {
            "seed": scenario.text("seed", "0"),
            "space": space.tuning(),
            "test_instances": scenario.instances("test_instance_file"),
            "deterministic": scenario.choice("deterministic", "0|1|true|false", "0").lower() in ("1", "true"),
            "capping": is_runtime,
        },
    }
    return as_config(path, data, options, _PLACES), rest


def _read_options(path: Path) -> dict[str, Option]:
    options = {}
    passed_over = []
    for place, line in lines_of(path):
        if not (match := _LINE.fullmatch(line)):
            raise InputError(f"{place}: {line[:60]} is not supported. A scenario may hold only lines name = value.")
        if name := _KNOWN.get(_plain(match[1])):
            options[name] = Option(match[2].strip(), place)
        else:
            passed_over.append(match[1])
    if passed_over:
        log.warning("%s: these options have no effect here: %s.", path, ", ".join(passed_over))
    return {name: option for name, option in options.items() if option.value}


def _columns(line: str) -> list[str]:
    return (re.findall(r'"([^"]*)"', line) if line.startswith('"') else line.split()) or [line]


class _Scenario:
    """SMAC reads paths from the folder that it is started in, which is the scenario's or one above it as a rule."""

    def __init__(self, path: Path, options: Mapping[str, Option]) -> None:
        self._path = path
        self._options = options
        starts = [*path.absolute().parents, Path.cwd()]
        self._base = next((start for start in starts if os.path.isfile(start / self.text("paramfile"))), starts[0])  # noqa: PTH113
        self.directory = self.file("execdir") if "execdir" in options else self._base

    def text(self, name: str, default: str | None = None) -> str:
        if name in self._options:
            return str(self._options[name].value)
        if default is None:
            raise InputError(f"{self._path}: {name} is missing. Add a line {name} = ...")
        return default

    def choice(self, name: str, pattern: str, default: str | None = None) -> str:
        if not re.fullmatch(pattern, text := self.text(name, default), re.IGNORECASE):
            wanted = pattern.replace("|", ", ").replace(r"\d*", "K")
            raise InputError(f"{self._options[name].place}: {name} is {text}, but must be one of {wanted}.")
        return text

    def limit(self, name: str) -> float | None:
        text = self.text(name, "max")
        try:
            number = _UNLIMITED if text.lower() == "max" else float(text)
        except ValueError:
            raise InputError(f"{self._options[name].place}: {name} is {text}, but must be a number.") from None
        return number if number < _UNLIMITED else None

    def file(self, name: str) -> Path:
        if not os.path.exists(path := self._base / os.path.expanduser(self.text(name))):  # noqa: PTH110, PTH111
            place = self._options[name].place
            raise no_such_file(place, name, path)
        return path

    def relative(self, path: Path) -> str:
        return os.path.relpath(path, self._path.parent)

    def command(self) -> list[str]:
        try:
            words = [self._found(word) or word for word in shlex.split(self.text("algo"))]
        except ValueError:
            raise InputError(f"{self._options['algo'].place}: algo has a quote that is never closed.") from None
        words = [word.replace("{", "{{").replace("}", "}}") for word in words]
        cutoff = str(float(self.limit("cutoff_time") or _NO_CUTOFF))
        self.limit("cutoff_length")  # it must be a number
        length = self.text("cutoff_length", "0")
        length = _LONGEST_RUN if length.lower() == "max" else length
        return [*words, "{instance}", cutoff, length, "{seed}", "{targetRunnerArgs}"]

    def timing(self) -> dict[str, Any]:
        if not (cutoff := self.limit("cutoff_time")):
            raise InputError(f"{self._path}: run_obj is runtime, which needs a cutoff. Add cutoff_time = 60 or so.")
        average = self.choice("overall_obj", r"mean\d*|par\d*", f"par{_USUAL_PENALTY}")
        penalty = int(re.sub(r"\D", "", average) or 1)
        return {"measure": "time", "penalty": penalty, "timing": {"clock": "time", "cutoff": cutoff}}

    def instances(self, name: str) -> list[str] | None:
        if name not in self._options:
            return None
        rows = [_columns(line) for _, line in lines_of(self.file(name))]
        # A first column of seeds is left out, since the study draws its own.
        has_seeds = all(len(row) > 1 and re.fullmatch(r"-?\d+", row[0]) and not self._found(row[0]) for row in rows)
        entries = list(dict.fromkeys(self._entry(row[1:] if has_seeds else row) for row in rows))
        if not entries:
            raise no_instances(self.file(name))
        return entries

    def _entry(self, words: list[str]) -> str:
        """An instance with its specifics."""
        first, *rest = words
        if (found := self._found(first, os.path.exists)) and not rest:
            return found
        return shlex.join([found or first, *rest])

    def _found(self, word: str, exists: Callable[[Path], bool] = os.path.isfile) -> str | None:
        """Relative to the scenario, if the word names a file."""
        paths = (start / word for start in (self.directory, self._base))
        return next((os.path.join(".", self.relative(path)) for path in paths if exists(path)), None)  # noqa: PTH118
